/* The verb list. Rows are printed as they come, so a million need no memory. */
#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"

#include <stdio.h>
#include <string.h>

#define ROW "%-*s  %-15s  %s%s%-8s  %6s  %-7s  %-15s  %s"

#define PORTS_WIDTH 11

struct listing {
    struct lineup lineup;
    size_t rows;
    int name_width, channel_width, ports_width;
};

static int print_json_row(struct ctl *ctl, json_t *membership, void *context) {
    struct listing *listing = context;
    if (names_find(&listing->lineup, membership, &ctl->error) < 0)
        return -ENOMEM;
    names_add_fields(&listing->lineup, membership);
    fputs(listing->rows++ == 0 ? "[\n" : ",\n", stdout);
    output_json(membership);
    return 0;
}

static struct safe_text describe_holders(const json_t *membership) {
    static const char *const kinds[] = {"config", "runtime", "client"};
    struct safe_text words = {"permanent"};
    int length = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++) {
        const long long count = message_integer(json_object_get(membership, "held_by"), kinds[i]);
        if (count > 0)
            length += snprintf(words.text + length, 16, "%s%s", length ? "," : "", kinds[i]);
        if (count > 1)
            length += snprintf(words.text + length, 32, "*%lld", count);
    }
    return words;
}

static struct name_cell describe_ports(const struct channels *channels, int width) {
    AUTO_SET struct group_set ports = {0};
    for (size_t i = 0; i < channels->count; i++)
        if (channels->all[i].port != PORT_ANY)
            group_set_add(&ports, channels->all[i].port, channels->all[i].port);
    group_set_normalise(&ports);
    const uint64_t count = group_set_size(&ports);
    char text[32] = "-";
    if (count > 2)
        snprintf(text, sizeof(text), "%u +%ju", ports.ranges->first, (uintmax_t)count - 1);
    else if (count > 0)
        snprintf(text, sizeof(text), count > 1 ? "%u,%u" : "%u", ports.ranges->first,
                 ports.ranges[ports.count - 1].last);
    return names_cell(text, width);
}

static int print_text_row(struct ctl *ctl, json_t *membership, void *context) {
    struct listing *listing = context;
    const struct channels *channels = &listing->lineup.found;
    char next[16] = "-";
    if (names_find(&listing->lineup, membership, &ctl->error) < 0)
        return -ENOMEM;
    if (listing->rows++ == 0)
        printf(ROW "\n", listing->name_width, "INTERFACE", "GROUP",
               names_cell("NAME", listing->channel_width).text,
               names_cell("PORTS", listing->ports_width).text, "STATE", "NEXT", "DELIVER",
               "LAST REPORT", "HOLDERS");
    if (json_is_number(json_object_get(membership, "next_report")))
        snprintf(next, sizeof(next), "%.1f s", message_number(membership, "next_report"));
    printf(ROW, listing->name_width, output_field(membership, "interface", "").text,
           output_field(membership, "group", "").text,
           names_cell_of_all(channels, listing->channel_width).text,
           describe_ports(channels, listing->ports_width).text,
           output_field(membership, "state", "").text, next,
           message_flag(membership, "deliver") ? "yes" : "no",
           output_field(membership, "last_reporter", "-").text, describe_holders(membership).text);
    output_sources(membership);
    putchar('\n');
    return 0;
}

static int measure_columns(struct ctl *ctl, struct listing *listing) {
    AUTO_JSON json_t *status = NULL;
    const struct list *list;
    listing->channel_width = names_width(&listing->lineup);
    for (size_t i = 0; listing->lineup.has_files && (list = lineup_list_at(&listing->lineup, i));
         i++)
        for (size_t j = 0; j < list->count && listing->ports_width == 0; j++)
            listing->ports_width = list->entries[j].port != PORT_ANY ? PORTS_WIDTH : 0;
    const int r = ctl_call(ctl, ctl->interface, "Status", json_object(), NULL, &status);
    const json_t *interfaces = json_object_get(status, "interfaces");
    for (size_t i = 0; i < json_array_size(interfaces); i++) {
        const int width = (int)strlen(output_field(json_array_get(interfaces, i), "name", "").text);
        listing->name_width = MAX(listing->name_width, width);
    }
    return r;
}

static int run(struct ctl *ctl, UNUSED const void *options) {
    AUTO_SET struct group_set groups = {0};
    struct listing listing = {.name_width = (int)strlen("INTERFACE")};
    int r = groups_read_filter(ctl, false, &groups);
    if (r == 0)
        r = ctl_remark_on_namespace(ctl);
    if (r == 0)
        r = lineup_open(&listing.lineup, ctl);
    if (r == 0 && !ctl->json)
        r = measure_columns(ctl, &listing);
    if (r == 0)
        r = ctl_stream(ctl, ctl->interface, "List", &groups, "memberships",
                       ctl->json ? print_json_row : print_text_row, &listing);
    if (r == 0 && ctl->json)
        puts(listing.rows > 0 ? "\n]" : "[]");
    else if (r == 0 && listing.rows == 0)
        puts("no memberships");
    lineup_clear(&listing.lineup);
    return r;
}

static const struct verb_option option_table[] = {
    OPTION_INTERFACE,
    OPTIONS_OF_FILES,
    OPTION_SOURCE,
    {0},
};

const struct verb verb_list = {
    .name = "list",
    .run = run,
    .options = option_table,
    .synopsis = "[-i IFACE] [-f FILE] [GROUPS...]",
    .summary = "list memberships",
    .details = HELP_ONLY HELP_FILE HELP_SOURCE
    "\nExamples:\n  igmphctl list\n  igmphctl list --json 239.1.0.0/16\n",
};

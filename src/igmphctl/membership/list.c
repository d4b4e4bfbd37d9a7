/* The verb list. Rows are printed as they come, so a million need no memory. */
#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/cli/writer.h"

#define PORTS_WIDTH 11

struct membership_table {
    struct channel_names names;
    struct json_writer json;
    struct table_writer table;
};

static int print_json_row(struct cli *cli, json_t *membership, void *context) {
    struct membership_table *rows = context;
    if (channel_text_find(&rows->names, membership, &cli->error) < 0)
        return -ENOMEM;
    channel_text_add_fields(&rows->names, membership);
    if (!rows->json.follows_item)
        json_write_open(&rows->json, NULL, '[');
    json_write_value(&rows->json, NULL, json_incref(membership));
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

static void write_ports(struct table_writer *table, const struct channels *channels) {
    AUTO_SET struct group_set ports = {0};
    for (size_t i = 0; i < channels->count; i++)
        if (channels->all[i].port != PORT_ANY)
            group_set_add(&ports, channels->all[i].port, channels->all[i].port);
    group_set_normalise(&ports);
    const uint64_t count = group_set_size(&ports);
    if (count == 0)
        table_write_cell(table, NULL);
    else if (count > 2)
        table_format_cell(table, "%u +%ju", ports.ranges->first, (uintmax_t)count - 1);
    else
        table_format_cell(table, count > 1 ? "%u,%u" : "%u", ports.ranges->first,
                          ports.ranges[ports.count - 1].last);
}

static int print_text_row(struct cli *cli, json_t *membership, void *context) {
    struct membership_table *rows = context;
    const struct channels *channels = &rows->names.found;
    struct table_writer *table = &rows->table;
    if (channel_text_find(&rows->names, membership, &cli->error) < 0)
        return -ENOMEM;
    table_write_headings(table);
    table_write_cell(table, message_string(membership, "interface"));
    table_write_cell(table, message_string(membership, "group"));
    table_write_cell(table, channel_text_names(channels).text);
    write_ports(table, channels);
    table_write_cell(table, message_string(membership, "state"));
    const bool has_timer = json_is_number(json_object_get(membership, "next_report"));
    table_format_cell(table, has_timer ? "%.1f s" : "-", message_number(membership, "next_report"));
    table_write_cell(table, message_flag(membership, "deliver") ? "yes" : "no");
    table_write_cell(table, message_string(membership, "last_reporter"));
    table_write_cell(table, describe_holders(membership).text);
    output_sources(membership);
    table_end_row(table);
    return 0;
}

static int measure_columns(struct cli *cli, struct membership_table *rows) {
    AUTO_JSON json_t *status = NULL;
    const struct list *list;
    int interface_width = 0;
    int ports_width = 0;
    for (size_t i = 0; rows->names.has_files && (list = channel_names_list(&rows->names, i)); i++)
        for (size_t j = 0; j < list->count && ports_width == 0; j++)
            ports_width = list->entries[j].port != PORT_ANY ? PORTS_WIDTH : 0;
    const int r = cli_call(cli, cli->interface, "Status", json_object(), NULL, &status);
    FOR_EACH_JSON (item, json_object_get(status, "interfaces")) {
        const int width = (int)strlen(output_field(item, "name", "").text);
        interface_width = MAX(interface_width, width);
    }
    rows->table =
        (struct table_writer){{{"INTERFACE", interface_width},
                               {"GROUP", 15},
                               {"NAME", channel_text_width(&rows->names), .is_name = true},
                               {"PORTS", ports_width, .is_name = true},
                               {"STATE", 8},
                               {"NEXT", 6, .is_right = true},
                               {"DELIVER"},
                               {"LAST REPORT", 15},
                               {"HOLDERS"}}};
    return r;
}

static int run(struct cli *cli, UNUSED const void *options) {
    AUTO_SET struct group_set groups = {0};
    struct membership_table rows = {.json = {stdout, .breaks_lines = true}};
    int r = groups_read_filter(cli, false, &groups);
    if (r == 0)
        r = cli_remark_on_namespace(cli);
    if (r == 0)
        r = channel_names_open(&rows.names, cli);
    if (r == 0 && !cli->json)
        r = measure_columns(cli, &rows);
    if (r == 0)
        r = cli_stream(cli, cli->interface, "List", &groups, "memberships",
                       cli->json ? print_json_row : print_text_row, &rows);
    if (r == 0 && rows.json.follows_item)
        r = json_write_end(&rows.json, ']') < 0 ? FAIL_MEMORY(&cli->error) : 0;
    else if (r == 0 && !rows.table.has_headings)
        puts(cli->json ? "[]" : "no memberships");
    channel_names_clear(&rows.names);
    return r;
}

const struct verb verb_list = {
    .name = "list",
    .run = run,
    VERB_OPTIONS(OPTIONS_OF_CHANNELS),
    .synopsis = "[-i IFACE] [-f FILE] [GROUPS...]",
    .summary = "list memberships",
    .details = HELP_ONLY HELP_FILE HELP_SOURCE
    "\nExamples:\n  igmphctl list\n  igmphctl list --json 239.1.0.0/16\n",
};

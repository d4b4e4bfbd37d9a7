#include "client/groups.h"

#include "client/output.h"
#include "lists/group_text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Anything that starts like an address is one, so that a typo is refused for what it is. */
static bool may_be_interface(const char *argument) {
    const bool like_address =
        isdigit((uint8_t)argument[argument[0] == '@']) && strchr(argument, '.');
    return argument[0] && !like_address && !strpbrk(argument, " ,:/");
}

static bool has_ending_of_list(const char *argument) {
    static const char *const endings[] = {".txt", ".m3u", ".m3u8", ".csv", ".tsv", ".sdp", ".conf"};
    const char *ending = strrchr(argument, '.');
    for (size_t i = 0; ending && i < ARRAY_LENGTH(endings); i++)
        if (strcasecmp(ending, endings[i]) == 0)
            return true;
    return false;
}

static bool is_file(const char *argument) {
    return has_ending_of_list(argument) || access(argument, F_OK) == 0;
}

static void take_interface(struct ctl *ctl, bool groups_required) {
    const size_t count = ctl->argument_count;
    if (ctl->interface || count == 0)
        return;
    /* A lone word is a mistyped group, unless it is a link and the groups were forgotten. */
    if (count == 1 && ctl->file_count == 0 && !if_nametoindex(ctl->arguments[0]) &&
        (groups_required || is_file(ctl->arguments[0])))
        return;
    if (may_be_interface(ctl->arguments[0])) {
        ctl->interface = *ctl->arguments++;
        ctl->argument_count--;
    } else if (may_be_interface(ctl->arguments[count - 1]) &&
               (if_nametoindex(ctl->arguments[count - 1]) || !is_file(ctl->arguments[count - 1]))) {
        ctl->interface = ctl->arguments[--ctl->argument_count];
    }
}

/* Returns true if the word is several interfaces, or an address label, and then says so. */
static bool explain_interface(const char *word, struct error *error) {
    const size_t length = strcspn(word, ",:");
    if (!isalpha((uint8_t)word[0]) || strstr(word, "://") || !word[length] ||
        (word[length] == ':' && strchr(word + length + 1, ':')))
        return false;
    if (word[length] == ',')
        error_format(
            error,
            "%.48s: one request takes one interface; run it once for each, starting with %.*s",
            word, (int)length, word);
    else
        error_format(error, "%.48s: that is the label of an address, not an interface; use %.*s",
                     word, (int)length, word);
    return true;
}

static int explain_argument(struct ctl *ctl, size_t index) {
    const char *argument = ctl->arguments[index];
    const char *next = index + 1 < ctl->argument_count ? ctl->arguments[index + 1] : "";
    uint32_t source;
    struct error unused;
    if (address_scan_is_dotted(next) &&
        group_text_parse_source(argument, strlen(argument), &source, &unused) == 0)
        error_append(&ctl->error, "; if it is the source, write %s@%.48s", argument, next);
    else if (is_file(argument) && !address_scan_is_url((struct span){argument, strlen(argument)}))
        error_format(&ctl->error, "%.200s: a file of groups needs -f, as in: -f %.200s", argument,
                     argument);
    else if (!explain_interface(argument, &ctl->error) && isalpha((uint8_t)argument[0]) &&
             may_be_interface(argument))
        error_append(&ctl->error, ", so not a multicast group");
    error_prefix(&ctl->error, "cannot %s ", ctl->verb);
    return -EINVAL;
}

static void report_file(struct ctl *ctl, const char *path, const struct list_report *report,
                        bool dry_run) {
    json_t *skipped = json_array();
    struct error words;
    for (enum list_skip why = 0; why < SKIP_COUNT; why++)
        if (list_describe_skip(report, why, &words))
            json_array_append_new(skipped, message_text(words.text));
    if (report->format != LIST_PLAIN || dry_run || json_array_size(skipped) > 0)
        output_remark("%s: read as %s; took %zu entr%s", path, list_format_name(report->format),
                      report->taken, report->taken == 1 ? "y" : "ies");
    for (size_t i = 0; i < json_array_size(skipped); i++)
        output_remark("%s", json_string_value(json_array_get(skipped, i)));
    json_array_append_new(ctl->reports,
                          json_pack("{so ss sI so}", "file", message_text(path), "format",
                                    list_format_name(report->format), "taken",
                                    (json_int_t)report->taken, "skipped", skipped));
}

static int read_file(struct ctl *ctl, const char *given, bool dry_run) {
    CLEANUP(text_clear) struct text text = {0};
    const bool is_stdin = strcmp(given, "-") == 0;
    const char *path = is_stdin ? "standard input" : given;
    struct list_report report;
    int r = is_stdin ? text_read_fd(&text, STDIN_FILENO, &ctl->error)
                     : text_read_file(&text, path, &ctl->error);
    if (r < 0 && is_stdin)
        error_prefix(&ctl->error, "%s: ", path);
    if (r == 0)
        r = list_read(&ctl->list, &text, path, ctl->format, &report, &ctl->error);
    if (r == 0)
        report_file(ctl, path, &report, dry_run);
    return r;
}

/* mcjoin writes SOURCE,GROUP. No list of groups starts with a unicast address. */
static void respell_pair(char *argument) {
    char *comma = strchr(argument, ',');
    uint32_t source;
    struct error unused;
    if (comma && !strpbrk(comma + 1, ", ") &&
        group_text_parse_source(argument, (size_t)(comma - argument), &source, &unused) == 0)
        *comma = '@';
}

static int refuse_sources(struct ctl *ctl) {
    return FAIL(&ctl->error, CTL_USAGE, "--source needs groups that have no source yet");
}

/* Gives the sources of --source to the groups that have none. */
static int apply_sources(struct ctl *ctl, struct group_set *groups) {
    if (ctl->source_count == 0)
        return 0;
    const size_t plain = group_set_without_sources(groups).count;
    if (plain == 0)
        return refuse_sources(ctl);
    AUTO_SET struct group_set pairs = {0};
    int r = group_set_add_all(
        &pairs, &(struct group_set){groups->ranges + plain, groups->count - plain, 0});
    for (size_t i = 0; i < ctl->source_count; i++)
        for (size_t j = 0; r == 0 && j < plain; j++)
            r = group_set_add_range(&pairs,
                                    (struct group_range){groups->ranges[j].first,
                                                         groups->ranges[j].last, ctl->sources[i]});
    group_set_normalise(&pairs);
    group_set_move(groups, &pairs);
    return r < 0 ? FAIL_MEMORY(&ctl->error) : 0;
}

static int finish(struct ctl *ctl) {
    struct list *list = &ctl->list;
    uint64_t dropped = 0;
    list_finish(list);
    if (ctl->interface && list_narrow(list, ctl->interface, &dropped) < 0)
        return FAIL_MEMORY(&ctl->error);
    if (dropped > 0)
        output_remark("skipped %ju group%s for other interfaces than %s", (uintmax_t)dropped,
                      util_plural(dropped), ctl->interface);
    /* An empty list must not turn into "all groups". */
    if (list->part_count == 0 && ctl->argument_count + ctl->file_count > 0)
        return FAIL(&ctl->error, -EINVAL, "cannot %s: the list holds no groups", ctl->verb);
    int r = list->part_count == 0 && ctl->source_count > 0 ? refuse_sources(ctl) : 0;
    for (size_t i = 0; r == 0 && i < list->part_count; i++)
        r = apply_sources(ctl, &list->parts[i].groups);
    return r;
}

static int read_all(struct ctl *ctl, bool required, bool dry_run) {
    struct group_set *groups;
    take_interface(ctl, required);
    if (ctl->interface && explain_interface(ctl->interface, &ctl->error) &&
        (strchr(ctl->interface, ':') || !if_nametoindex(ctl->interface)))
        return -EINVAL;
    if (required && ctl->argument_count == 0 && ctl->file_count == 0)
        return FAIL(&ctl->error, CTL_USAGE, "%s needs groups", ctl->verb);
    if (ctl->format != LIST_GUESS && ctl->file_count == 0)
        return FAIL(&ctl->error, CTL_USAGE, "--format is for the files of -f");
    if (list_groups_of(&ctl->list, "", &groups) < 0)
        return FAIL_MEMORY(&ctl->error);
    for (size_t i = 0; i < ctl->argument_count; i++) {
        respell_pair(ctl->arguments[i]);
        if (group_text_parse(groups, ctl->arguments[i], &ctl->error) < 0)
            return explain_argument(ctl, i);
    }
    for (size_t i = 0; i < ctl->file_count; i++) {
        const int r = read_file(ctl, ctl->files[i], dry_run);
        if (r < 0)
            return r;
    }
    return finish(ctl);
}

int groups_read(struct ctl *ctl, bool required) {
    return read_all(ctl, required, false);
}

int groups_read_filter(struct ctl *ctl, bool required, struct group_set *groups) {
    ctl->list.keeps_names = ctl->file_count > 0;
    const int r = groups_read(ctl, required);
    return r == 0 && list_merge(&ctl->list, groups) < 0 ? FAIL_MEMORY(&ctl->error) : r;
}

bool groups_are_named(const struct ctl *ctl) {
    bool named = ctl->file_count > 0;
    for (size_t i = 0; i < ctl->argument_count; i++) {
        const char *word = ctl->arguments[i];
        named |= !if_nametoindex(word) && (address_scan_is_dotted(word + (word[0] == '@')) ||
                                           strchr(word, '/') || has_ending_of_list(word));
    }
    return named;
}

int groups_read_items(struct ctl *ctl, size_t count, struct items *items) {
    for (size_t i = 0; i < count; i++) {
        const char *rest = ctl->arguments[i];
        const char *text;
        for (size_t length; (length = group_text_next_item(&rest, &text)) > 0;) {
            struct item *all =
                util_grow(items->all, &items->capacity, items->count + 1, sizeof(*all));
            if (!all)
                return FAIL_MEMORY(&ctl->error);
            items->all = all;
            struct item *item = &all[items->count];
            const int r =
                group_text_parse_stream(text, length, &item->range, &item->port, &ctl->error);
            if (r < 0)
                return r;
            items->count++;
        }
    }
    return 0;
}

void groups_clear_items(struct items *items) {
    free(items->all);
    *items = (struct items){0};
}

int groups_read_targets(struct ctl *ctl, size_t arguments_max, struct items *items) {
    if (ctl->argument_count > 1 && (arguments_max == 1 || may_be_interface(ctl->arguments[0])))
        take_interface(ctl, true);
    if (ctl->argument_count > 0)
        respell_pair(ctl->arguments[0]);
    const char *text = ctl->argument_count > 0 ? ctl->arguments[0] : "";
    if (ctl->argument_count > arguments_max)
        return FAIL(&ctl->error, CTL_USAGE, "too many arguments%s",
                    arguments_max > 1 ? "; put TEXT in quotes" : "");
    const int r = strchr(text, ':') ? groups_read_items(ctl, 1, items) : -ERANGE;
    if (r < 0 && r != -ERANGE) {
        explain_interface(text, &ctl->error);
        error_prefix(&ctl->error, "cannot use ");
        return r;
    }
    if (r < 0 || items->count == 0 || items->all[items->count - 1].port == 0)
        return FAIL(&ctl->error, CTL_USAGE,
                    "%s needs GROUP:PORT, with a port from 1 to 65535, as in 239.1.1.1:5000",
                    ctl->verb);
    for (size_t i = items->count - 1; i-- > 0;)
        if (items->all[i].port == 0)
            items->all[i].port = items->all[i + 1].port;
    return 0;
}

int groups_take(struct ctl *ctl, struct group_range range) {
    struct group_set *groups;
    if (list_groups_of(&ctl->list, "", &groups) < 0 || group_set_add_range(groups, range) < 0)
        return FAIL_MEMORY(&ctl->error);
    return apply_sources(ctl, groups);
}

json_t *groups_to_json(const struct group_set *groups) {
    json_t *list = json_array();
    for (size_t i = 0; i < groups->count; i++) {
        char text[RANGE_TEXT_SIZE];
        group_text_write(text, groups->ranges[i]);
        json_array_append_new(list, json_string(text));
    }
    return list;
}

static void print_entry(const struct ctl *ctl, const char *interface, struct group_range range,
                        const char *name, bool first) {
    char groups[RANGE_TEXT_SIZE];
    group_text_write(groups, range);
    if (ctl->json) {
        AUTO_JSON json_t *entry = json_pack("{ss so so}", "groups", groups, "interface",
                                            message_text(interface), "name", message_text(name));
        fputs(first ? "" : ",", stdout);
        output_json(entry);
        return;
    }
    printf("%-*s", interface || name ? 32 : 0, groups);
    if (interface)
        printf(" on %s", output_text(interface).text);
    if (name)
        printf(" # %s", output_text(name).text);
    putchar('\n');
}

int groups_dry_run(struct ctl *ctl) {
    ctl->list.keeps_names = true;
    const int r = read_all(ctl, true, true);
    if (r < 0)
        return r;
    const struct list *list = &ctl->list;
    size_t printed = 0;
    fputs(ctl->json ? "{\"entries\":[" : "", stdout);
    for (size_t i = 0; i < list->part_count; i++) {
        const struct list_part *part = &list->parts[i];
        for (size_t j = 0; j < part->groups.count; j++) {
            const uint32_t last = part->groups.ranges[j].last;
            for (struct group_range range = part->groups.ranges[j]; range.first <= last;
                 range.first = range.last + 1) {
                const char *name = list_name_of(list, range.first, &range.last);
                range.last = MIN(range.last, last);
                print_entry(ctl, groups_interface(ctl, part), range, name, printed++ == 0);
            }
        }
    }
    if (ctl->json) {
        fputs("],\"files\":", stdout);
        output_json(ctl->reports);
        puts("}");
    }
    return 0;
}

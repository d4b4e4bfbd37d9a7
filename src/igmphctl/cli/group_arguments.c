#include "igmphctl/cli/group_arguments.h"

#include "igmphctl/cli/output.h"
#include "lib/lists/list_index.h"

#include <ctype.h>
#include <unistd.h>

/* Anything that starts like an address is one, so that a typo is refused for what it is. */
static bool may_be_interface(const char *argument) {
    const bool like_address =
        isdigit((uint8_t)argument[argument[0] == '@']) && strchr(argument, '.');
    return argument[0] && !like_address && !strpbrk(argument, " ,:/");
}

static bool has_ending_of_list(const char *argument) {
    static const char *const endings[] = {".txt", ".m3u", ".m3u8", ".xspf",
                                          ".csv", ".tsv", ".sdp",  ".conf"};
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
    if (address_scan_is_dotted(next) &&
        group_text_parse_source(argument, strlen(argument), &source, NULL) == 0)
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

static void report_file(struct ctl *ctl, const char *path, const struct list_report *report) {
    json_t *skipped = json_array();
    struct error words;
    for (enum list_skip why = 0; why < SKIP_COUNT; why++)
        if (list_describe_skip(report, why, &words))
            json_array_append_new(skipped, message_text(words.text));
    if (report->format != LIST_PLAIN || ctl->is_dry_run || json_array_size(skipped) > 0)
        output_remark("%s: read as %s; took %zu entr%s", path, list_format_name(report->format),
                      report->taken, report->taken == 1 ? "y" : "ies");
    FOR_EACH_JSON (item, skipped)
        output_remark("%s", json_string_value(item));
    if (report->has_windows_1252)
        output_remark(LIST_ENCODING_NOTE, path);
    json_array_append_new(ctl->reports,
                          json_pack("{so ss sI so}", "file", message_text(path), "format",
                                    list_format_name(report->format), "taken",
                                    (json_int_t)report->taken, "skipped", skipped));
}

static int read_file(struct ctl *ctl, const char *given) {
    CLEANUP(text_clear) struct text text = {0};
    const bool is_stdin = strcmp(given, "-") == 0;
    const char *path = is_stdin ? "standard input" : given;
    struct list_report report = {0};
    const int fd = is_stdin ? dup(STDIN_FILENO) : text_open(path, false, &ctl->error);
    int r = fd < 0 && is_stdin
                ? FAIL(&ctl->error, -EIO, "%s: cannot be read: %s", path, strerror(errno))
                : text_read_file(&text, fd, path, &ctl->error);
    if (r == 0)
        r = list_read(&ctl->list, &text, (struct list_file){path, ctl->format, ctl->skips_bad},
                      &report, &ctl->error);
    if (r == 0)
        report_file(ctl, path, &report);
    else if (report.has_bad_line)
        error_append(&ctl->error, "; to take only the good lines, give --skip-bad");
    return r;
}

/* mcjoin writes SOURCE,GROUP. No list of groups starts with a unicast address. */
static void respell_pair(char *argument) {
    char *comma = strchr(argument, ',');
    uint32_t source;
    if (comma && !strpbrk(comma + 1, ", ") &&
        group_text_parse_source(argument, (size_t)(comma - argument), &source, NULL) == 0)
        *comma = '@';
}

/* Returns -ERANGE if only a port is wrong. */
static int read_argument(struct ctl *ctl, char *argument) {
    respell_pair(argument);
    int r = 0;
    for (struct span text = address_scan_item(argument); r == 0 && text.length > 0;
         text = address_scan_item(text.start + text.length)) {
        struct item item;
        r = group_text_parse_item(text, &item, &ctl->error);
        if (r < 0)
            break;
        struct list_entry entry = {item.first, item.last, .port = item.port,
                                   .is_for_program = item.port != PORT_ANY};
        r = list_set_sources(&ctl->list, &entry, &item.sources, &ctl->error);
        if (r == 0)
            r = list_add(&ctl->list, entry, NULL, &ctl->error);
    }
    return r;
}

static int read_files(struct ctl *ctl) {
    if (ctl->file_count == 0 && (ctl->format != LIST_GUESS || ctl->skips_bad))
        return FAIL(&ctl->error, CTL_USAGE, "%s is for the files of -f",
                    ctl->skips_bad ? "--skip-bad" : "--format");
    int r = 0;
    for (size_t i = 0; r == 0 && i < ctl->file_count; i++)
        r = read_file(ctl, ctl->files[i]);
    return r;
}

static int finish(struct ctl *ctl) {
    struct list *list = &ctl->list;
    const uint64_t dropped = ctl->interface ? list_narrow(list, ctl->interface) : 0;
    if (dropped > 0)
        output_remark("skipped %ju group%s for other interfaces than %s", (uintmax_t)dropped,
                      util_plural(dropped), ctl->interface);
    /* An empty list must not turn into "all groups". */
    if (list->count == 0 && ctl->argument_count + ctl->file_count > 0)
        return FAIL(&ctl->error, -EINVAL, "cannot %s: the list holds no groups", ctl->verb);
    const int r = ctl->sources.count > 0 ? list_give_sources(list, &ctl->sources, &ctl->error) : 1;
    if (r == 0)
        return FAIL(&ctl->error, CTL_USAGE, "--source needs groups that have no source yet");
    return r < 0 ? r : list_finish(list) < 0 ? FAIL_MEMORY(&ctl->error) : 0;
}

int groups_read(struct ctl *ctl, bool required) {
    take_interface(ctl, required);
    if (ctl->interface && explain_interface(ctl->interface, &ctl->error) &&
        (strchr(ctl->interface, ':') || !if_nametoindex(ctl->interface)))
        return -EINVAL;
    if (required && ctl->argument_count == 0 && ctl->file_count == 0)
        return FAIL(&ctl->error, CTL_USAGE, "%s needs groups", ctl->verb);
    for (size_t i = 0; i < ctl->argument_count; i++)
        if (read_argument(ctl, ctl->arguments[i]) < 0)
            return explain_argument(ctl, i);
    const int r = read_files(ctl);
    return r < 0 ? r : finish(ctl);
}

int groups_read_channels(struct ctl *ctl, bool required) {
    ctl->list.keeps_channels = true;
    const int r = groups_read(ctl, required);
    return r == 0 && list_index_make(&ctl->list) < 0 ? FAIL_MEMORY(&ctl->error) : r;
}

int groups_read_filter(struct ctl *ctl, bool required, struct group_set *groups) {
    const int r = groups_read_channels(ctl, required);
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

static int read_typed_targets(struct ctl *ctl) {
    struct list *list = &ctl->list;
    const char *text = ctl->argument_count > 0 ? ctl->arguments[0] : "";
    const int r = strchr(text, ':') ? read_argument(ctl, ctl->arguments[0]) : -ERANGE;
    if (r < 0 && r != -ERANGE) {
        explain_interface(text, &ctl->error);
        error_prefix(&ctl->error, "cannot use ");
        return r;
    }
    if (r < 0 || list->count == 0 || list->entries[list->count - 1].port == PORT_ANY)
        return FAIL(&ctl->error, CTL_USAGE,
                    "%s needs GROUP:PORT, with a port from 1 to 65535, as in 239.1.1.1:5000",
                    ctl->verb);
    for (size_t i = list->count - 1; i-- > 0;)
        if (list->entries[i].port == PORT_ANY) {
            list->entries[i].port = list->entries[i + 1].port;
            list->entries[i].is_for_program = true;
        }
    return 0;
}

static int require_ports(struct ctl *ctl) {
    struct list *list = &ctl->list;
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        const struct list_entry entry = list->entries[i];
        if (entry.port != PORT_ANY)
            list->entries[kept++] = entry;
        else if (!ctl->skips_bad)
            return FAIL(&ctl->error, -EINVAL,
                        "%s needs a port for each channel, and the file gives none for %s; to take "
                        "only those that have one, give --skip-bad",
                        ctl->verb, address_format(entry.first).text);
    }
    if (kept < list->count)
        output_remark("skipped %zu entr%s without a port", list->count - kept,
                      list->count - kept == 1 ? "y" : "ies");
    list->count = kept;
    return 0;
}

int groups_read_targets(struct ctl *ctl, const char **text) {
    const bool has_file = ctl->file_count > 0;
    /* Beside a file, a lone word is the text, unless a link has that name. */
    if (ctl->argument_count > (has_file ? 0U : 1U) &&
        (!text || (may_be_interface(ctl->arguments[0]) &&
                   (ctl->argument_count > 1 || if_nametoindex(ctl->arguments[0])))))
        take_interface(ctl, true);
    const size_t typed = !has_file || (ctl->argument_count > 0 &&
                                       (!text || address_scan_starts_group(ctl->arguments[0])));
    if (ctl->argument_count > typed + (text != NULL))
        return FAIL(&ctl->error, CTL_USAGE, "too many arguments%s",
                    text ? "; put TEXT in quotes" : "");
    if (text)
        *text = ctl->argument_count > typed ? ctl->arguments[typed] : NULL;
    ctl->list.keeps_channels = true;
    int r = typed ? read_typed_targets(ctl) : 0;
    if (r == 0)
        r = read_files(ctl);
    if (r == 0)
        r = require_ports(ctl);
    return r < 0 ? r : finish(ctl);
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

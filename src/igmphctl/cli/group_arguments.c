#include "igmphctl/cli/group_arguments.h"

#include "igmphctl/cli/list_links.h"
#include "igmphctl/cli/output.h"
#include "lib/lists/list_index.h"

#include <ctype.h>
#include <unistd.h>

/* A word that starts like an address is taken for an address, so that a typo is refused as such. */
static bool may_be_interface(const char *argument) {
    const bool like_address =
        isdigit((uint8_t)argument[argument[0] == '@']) && strchr(argument, '.');
    return argument[0] && !like_address && !strpbrk(argument, " ,:/");
}

static bool has_ending_of_list(const char *argument) {
    static const char *const endings[] = {".txt", ".m3u", ".m3u8", ".xspf", ".csv",
                                          ".tsv", ".sdp", ".conf", ".json"};
    const char *ending = strrchr(argument, '.');
    for (size_t i = 0; ending && i < ARRAY_LENGTH(endings); i++)
        if (strcasecmp(ending, endings[i]) == 0)
            return true;
    return false;
}

static bool is_file(const char *argument) {
    return has_ending_of_list(argument) || access(argument, F_OK) == 0;
}

static void take_interface(struct cli *cli, bool groups_required) {
    const size_t count = cli->argument_count;
    if (cli->interface || count == 0)
        return;
    /* A lone word is a mistyped group, unless it is a link and the groups were forgotten. */
    if (count == 1 && cli->file_count + cli->pair_count == 0 &&
        !if_nametoindex(cli->arguments[0]) && (groups_required || is_file(cli->arguments[0])))
        return;
    if (may_be_interface(cli->arguments[0])) {
        cli->interface = *cli->arguments++;
        cli->argument_count--;
    } else if (may_be_interface(cli->arguments[count - 1]) &&
               (if_nametoindex(cli->arguments[count - 1]) || !is_file(cli->arguments[count - 1]))) {
        cli->interface = cli->arguments[--cli->argument_count];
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
            "%.48s: one request takes one interface; run it once for each, starting with %.*s. "
            "Only the legs of pairs can have two, given with -i",
            word, (int)length, word);
    else
        error_format(error, "%.48s: that is the label of an address, not an interface; use %.*s",
                     word, (int)length, word);
    return true;
}

static int explain_argument(struct cli *cli, size_t index) {
    const char *argument = cli->arguments[index];
    const char *next = index + 1 < cli->argument_count ? cli->arguments[index + 1] : "";
    uint32_t source;
    if (address_scan_is_dotted(next) &&
        group_text_parse_source(argument, strlen(argument), &source, NULL) == 0)
        error_append(&cli->error, "; if it is the source, write %s@%.48s", argument, next);
    else if (is_file(argument) && !address_scan_is_url((struct span){argument, strlen(argument)}))
        error_format(&cli->error, "%.200s: a file of groups needs -f, as in: -f %.200s", argument,
                     argument);
    else if (!explain_interface(argument, &cli->error) && isalpha((uint8_t)argument[0]) &&
             may_be_interface(argument))
        error_append(&cli->error, ", so not a multicast group");
    error_prefix(&cli->error, "cannot %s ", cli->verb);
    return -EINVAL;
}

static void report_file(struct cli *cli, const char *path, const struct list_report *report) {
    json_t *skipped = json_array();
    struct error words;
    for (enum list_skip why = 0; why < SKIP_COUNT; why++)
        if (list_describe_skip(report, why, &words))
            json_array_append_new(skipped, message_text(words.text));
    words.text[0] = '\0';
    if (report->pairs > 0)
        error_format(&words, ", which make %zu pair%s", report->pairs, util_plural(report->pairs));
    if (report->format != LIST_PLAIN || cli->is_dry_run || json_array_size(skipped) > 0)
        output_remark("%s: read as %s; took %zu entr%s%s", path, list_format_name(report->format),
                      report->taken, report->taken == 1 ? "y" : "ies",
                      report->format == LIST_SCAN ? ", without names" : words.text);
    FOR_EACH_JSON (item, skipped)
        output_remark("%s", json_string_value(item));
    if (report->has_windows_1252)
        output_remark(LIST_ENCODING_NOTE, path);
    json_array_append_new(cli->reports,
                          json_pack("{so ss sI so}", "file", message_text(path), "format",
                                    list_format_name(report->format), "taken",
                                    (json_int_t)report->taken, "skipped", skipped));
}

static int read_file(struct cli *cli, const char *given) {
    const bool is_stdin = strcmp(given, "-") == 0;
    const char *path = is_stdin ? "standard input" : given;
    struct list_report report = {0};
    const int fd = is_stdin ? dup(STDIN_FILENO) : text_open(path, false, &cli->error);
    const int r =
        fd < 0 && is_stdin
            ? FAIL(&cli->error, -EIO, "%s: cannot be read: %s", path, strerror(errno))
            : list_path_read(&cli->list, fd, (struct list_file){path, cli->format, cli->skips_bad},
                             &report, &cli->error);
    if (r == 0)
        report_file(cli, path, &report);
    else if (report.has_bad_line)
        error_append(&cli->error, "; to take only the good lines, give --skip-bad");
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
static int read_argument(struct cli *cli, char *argument) {
    respell_pair(argument);
    int r = 0;
    for (struct span text = address_scan_item(argument); r == 0 && text.length > 0;
         text = address_scan_item(text.start + text.length)) {
        struct item item;
        r = group_text_parse_item(text, &item, &cli->error);
        if (r < 0)
            break;
        struct list_entry entry = {item.first, item.last, .port = item.port, .is_typed = true};
        r = list_set_sources(&cli->list, &entry, &item.sources, &cli->error);
        if (r == 0)
            r = list_add(&cli->list, entry, NULL, &cli->error);
    }
    return r;
}

/* A leg that a file has too is that file's channel, with its name, port and source. */
static int read_leg(struct cli *cli, struct span text, struct entry_span *leg) {
    struct list *list = &cli->list;
    struct item item;
    int r = group_text_parse_item(text, &item, &cli->error);
    if (r < 0)
        return r;
    struct list_entry entry = {item.first, item.last, .port = item.port, .is_typed = true};
    r = list_set_sources(list, &entry, &item.sources, &cli->error);
    FOR_EACH (known, list->entries, r == 0 ? list->count : 0)
        if (known->leg == LEG_NONE && known->first == entry.first && known->last == entry.last &&
            (size_t)(known - list->entries) != leg->first &&
            (entry.port == PORT_ANY || entry.port == known->port) &&
            (item.sources.count == 0 || (item.sources.count == 1 && !known->has_several_sources &&
                                         entry.source == known->source))) {
            *leg = (struct entry_span){(size_t)(known - list->entries),
                                       (size_t)(known - list->entries) + 1};
            return 0;
        }
    *leg = (struct entry_span){list_seal(list), list->count + 1};
    return r < 0 ? r : list_add(list, entry, NULL, &cli->error);
}

static int read_pair(struct cli *cli, const char *text) {
    const size_t length = strcspn(text, "=");
    struct entry_span a = {SIZE_MAX};
    int r =
        length > 0 && text[length] && text[length + 1]
            ? read_leg(cli, (struct span){text, length}, &a)
            : FAIL(&cli->error, CLI_USAGE, "write it as A=B, as in 239.1.1.1:5000=239.2.1.1:5000");
    struct entry_span b = a; /* so that it is another entry */
    if (r == 0)
        r = read_leg(cli, (struct span){text + length + 1, strlen(text + length + 1)}, &b);
    if (r == 0 && (r = list_add_pair(&cli->list, a, b, &cli->error)) == 0)
        r = FAIL(&cli->error, -EINVAL, "the two legs must have as many groups");
    if (r < 0)
        error_prefix(&cli->error, "--pair %.100s: ", text);
    return MIN(r, 0);
}

static int read_files(struct cli *cli) {
    if (cli->file_count == 0 && (cli->format != LIST_GUESS || cli->skips_bad))
        return FAIL(&cli->error, CLI_USAGE, "%s is for the files of -f",
                    cli->skips_bad ? "--skip-bad" : "--format");
    int r = 0;
    for (size_t i = 0; r == 0 && i < cli->file_count; i++)
        r = read_file(cli, cli->files[i]);
    for (size_t i = 0; r == 0 && i < cli->pair_count; i++)
        r = read_pair(cli, cli->pairs[i]);
    return r;
}

static int finish(struct cli *cli) {
    struct list *list = &cli->list;
    const uint64_t dropped = cli->interface ? list_narrow(list, cli->interface) : 0;
    if (dropped > 0)
        output_remark("skipped %ju group%s for other interfaces than %s", (uintmax_t)dropped,
                      util_plural(dropped), cli->interface);
    /* An empty list must not turn into "all groups". */
    if (list->count == 0 && cli->argument_count + cli->file_count > 0)
        return FAIL(&cli->error, -EINVAL, "cannot %s: the list holds no groups", cli->verb);
    int r = cli->sources.count > 0 ? list_give_sources(list, &cli->sources, &cli->error) : 1;
    if (r == 0)
        return FAIL(&cli->error, CLI_USAGE, "--source needs groups that have no source yet");
    if (r > 0)
        r = list_links_assign(cli);
    return r < 0 ? r : list_finish(list) < 0 ? FAIL_MEMORY(&cli->error) : 0;
}

int groups_read(struct cli *cli, bool required) {
    take_interface(cli, required);
    list_links_read_two(cli);
    if (cli->interface && explain_interface(cli->interface, &cli->error) &&
        (strchr(cli->interface, ':') || !if_nametoindex(cli->interface)))
        return -EINVAL;
    if (required && cli->argument_count + cli->file_count + cli->pair_count == 0)
        return FAIL(&cli->error, CLI_USAGE, "%s needs groups", cli->verb);
    for (size_t i = 0; i < cli->argument_count; i++)
        if (read_argument(cli, cli->arguments[i]) < 0)
            return explain_argument(cli, i);
    const int r = read_files(cli);
    return r < 0 ? r : finish(cli);
}

int groups_read_channels(struct cli *cli, bool required) {
    cli->list.keeps_channels = true;
    const int r = groups_read(cli, required);
    return r == 0 && list_index_make(&cli->list) < 0 ? FAIL_MEMORY(&cli->error) : r;
}

int groups_read_filter(struct cli *cli, bool required, struct group_set *groups) {
    const int r = groups_read_channels(cli, required);
    return r == 0 && list_merge(&cli->list, groups) < 0 ? FAIL_MEMORY(&cli->error) : r;
}

int groups_take_one_interface(struct cli *cli) {
    if (cli->list.part_count > 1)
        return FAIL(&cli->error, CLI_USAGE,
                    "these groups are for several interfaces; choose one with -i");
    if (cli->list.part_count == 1)
        cli->interface = groups_interface(cli, cli->list.parts);
    return 0;
}

bool groups_are_named(const struct cli *cli) {
    bool named = cli->file_count + cli->pair_count > 0;
    for (size_t i = 0; i < cli->argument_count; i++) {
        const char *word = cli->arguments[i];
        named |= !if_nametoindex(word) && (address_scan_is_dotted(word + (word[0] == '@')) ||
                                           strchr(word, '/') || has_ending_of_list(word));
    }
    return named;
}

static int read_typed_targets(struct cli *cli) {
    struct list *list = &cli->list;
    const char *text = cli->argument_count > 0 ? cli->arguments[0] : "";
    const int r = strchr(text, ':') ? read_argument(cli, cli->arguments[0]) : -ERANGE;
    if (r < 0 && r != -ERANGE) {
        explain_interface(text, &cli->error);
        error_prefix(&cli->error, "cannot use ");
        return r;
    }
    if (r < 0 || list->count == 0 || list->entries[list->count - 1].port == PORT_ANY)
        return FAIL(&cli->error, CLI_USAGE,
                    "%s needs GROUP:PORT, with a port from 1 to 65535, as in 239.1.1.1:5000",
                    cli->verb);
    for (size_t i = list->count - 1; i-- > 0;)
        if (list->entries[i].port == PORT_ANY)
            list->entries[i].port = list->entries[i + 1].port;
    return 0;
}

static int require_ports(struct cli *cli) {
    struct list *list = &cli->list;
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        const struct list_entry entry = list->entries[i];
        if (entry.port != PORT_ANY)
            list->entries[kept++] = entry;
        else if (!cli->skips_bad)
            return FAIL(&cli->error, -EINVAL,
                        "%s needs a port for each channel, and the file gives none for %s; to take "
                        "only those that have one, give --skip-bad",
                        cli->verb, address_format(entry.first).text);
    }
    if (kept < list->count)
        output_remark("skipped %zu entr%s without a port", list->count - kept,
                      list->count - kept == 1 ? "y" : "ies");
    list->count = kept;
    return 0;
}

int groups_read_targets(struct cli *cli, const char **text) {
    const bool has_file = cli->file_count > 0;
    /* Beside a file, a lone word is the text, unless a link has that name. */
    if (cli->argument_count > (has_file ? 0U : 1U) &&
        (!text || (may_be_interface(cli->arguments[0]) &&
                   (cli->argument_count > 1 || if_nametoindex(cli->arguments[0])))))
        take_interface(cli, true);
    const size_t typed = !has_file || (cli->argument_count > 0 &&
                                       (!text || address_scan_starts_group(cli->arguments[0])));
    if (cli->argument_count > typed + (text != NULL))
        return FAIL(&cli->error, CLI_USAGE, "too many arguments%s",
                    text ? "; put TEXT in quotes" : "");
    if (text)
        *text = cli->argument_count > typed ? cli->arguments[typed] : NULL;
    cli->list.keeps_channels = true;
    int r = typed ? read_typed_targets(cli) : 0;
    if (r == 0)
        r = read_files(cli);
    if (r == 0)
        r = require_ports(cli);
    return r < 0 ? r : finish(cli);
}

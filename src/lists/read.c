#include "lists/read.h"

#include <string.h>
#include <strings.h>

static const struct {
    const char *name;
    format_reader *read;
} formats[LIST_FORMAT_COUNT] = {
    [LIST_GUESS] = {"auto", NULL},     [LIST_PLAIN] = {"plain", plain_read},
    [LIST_M3U] = {"m3u", m3u_read},    [LIST_SDP] = {"sdp", sdp_read},
    [LIST_CSV] = {"csv", csv_read},    [LIST_SMCROUTE] = {"smcroute", smcroute_read},
    [LIST_SCAN] = {"scan", scan_read},
};

int list_find_format(const char *name, enum list_format *format, struct error *error) {
    error_format(error, "unknown format %.40s; the formats are:", name);
    for (*format = 0; *format < LIST_FORMAT_COUNT; ++*format) {
        if (strcasecmp(strcasecmp(name, "tsv") == 0 ? "csv" : name, formats[*format].name) == 0)
            return 0;
        error_append(error, " %s", formats[*format].name);
    }
    return -EINVAL;
}

const char *list_format_name(enum list_format format) {
    return formats[format].name;
}

static bool starts_with(const char *line, const char *word) {
    return strncasecmp(line, word, strlen(word)) == 0;
}

/* Goes by the first line that is no comment. LIST_GUESS is markup, which we have no reader for. */
static enum list_format guess(const char *text) {
    static const char *const verbs[] = {"mgroup", "mroute", "phyint", "include", "ssmgroup"};
    const char *line = text + strspn(text, " \t\n");
    for (; *line == '#'; line = strchrnul(line, '\n'), line += strspn(line, " \t\n"))
        if (starts_with(line, "#EXTM3U") || starts_with(line, "#EXTINF"))
            return LIST_M3U;
    for (size_t i = 0; i < ARRAY_LENGTH(verbs); i++)
        if (starts_with(line, verbs[i]) && strspn(line + strlen(verbs[i]), " \t") > 0)
            return LIST_SMCROUTE;
    if (*line && strchr("vVoc", *line) && line[1 + strspn(line + 1, " \t")] == '=')
        return LIST_SDP;
    return *line && strchr("<{[", *line) ? LIST_GUESS : LIST_PLAIN;
}

static int read_as(struct reader *reader, const char *text, enum list_format format) {
    *reader->report = (struct list_report){format};
    reader->next = text;
    reader->line = 0;
    reader->groups.count = 0;
    return formats[format].read(reader);
}

/* A table has a header, or a line that fails as a list and has cells. */
static bool may_be_table(const struct reader *reader, const char *text) {
    const char *end = reader->next - (reader->next > text && reader->next[-1] == '\n');
    const char *start = end;
    while (start > text && start[-1] != '\n')
        start--;
    return reader->report->taken == 0 || start + strcspn(start, ",;\t|\n") < end;
}

/*
 * A list comes first, so that it is never taken for something else. Nothing but addresses is a list
 * too, with a mistake in it, unless a table would take them all and no ';' is set off as a remark.
 */
static int read_list_or_table(struct reader *reader, const char *text) {
    const size_t channels = reader->list->channel_count;
    const int as_list = read_as(reader, text, LIST_PLAIN);
    if (as_list != -EINVAL || !may_be_table(reader, text))
        return as_list;
    const struct error list_error = *reader->error;
    const unsigned list_line = reader->line;
    const bool list_began = reader->report->taken > 0;
    reader->list->channel_count = channels;
    const int r = read_as(reader, text, LIST_CSV);
    const bool is_doubtful = reader->report->skipped[SKIP_NOT_MULTICAST].count > 0 ||
                             strstr(text, " ;") || strstr(text, "; ");
    if (r < 0 ? reader->line > list_line : reader->report->taken > 0 && (r == 0 || !is_doubtful))
        return r;
    *reader->error = list_error;
    reader->line = list_line;
    if (!list_began && r >= 0 && reader->report->taken == 0 && address_scan_group(text, text).start)
        error_append(reader->error,
                     "; to take every group address from any text, give --format scan");
    return as_list;
}

int list_read(struct list *list, const struct text *text, const char *path, enum list_format format,
              struct list_report *report, struct error *error) {
    CLEANUP(reader_clear) struct reader reader = {list, report, error, path};
    const enum list_format chosen = format == LIST_GUESS ? guess(text->data) : format;
    if (chosen == LIST_GUESS)
        return FAIL(error, -EINVAL,
                    "%s: not a list, playlist, SDP file, table or smcroute.conf; to take every "
                    "group address from it, give --format scan",
                    path);
    int r = format == LIST_GUESS && chosen == LIST_PLAIN ? read_list_or_table(&reader, text->data)
                                                         : read_as(&reader, text->data, chosen);
    if (r < 0) {
        error_prefix(error, "%s:%u: ", path, reader.line);
        return r;
    }
    struct group_set *groups;
    r = list_groups_of(list, "", &groups);
    if (r == 0 && groups->count == 0)
        group_set_move(groups, &reader.groups);
    else if (r == 0)
        r = group_set_add_all(groups, &reader.groups);
    if (r == -E2BIG)
        return FAIL(error, r, "%s: more interfaces than the limit of %u", path, LIST_PARTS_MAX - 1);
    return r < 0 ? FAIL_MEMORY(error) : 0;
}

bool list_describe_skip(const struct list_report *report, enum list_skip why, struct error *words) {
    static const char *const what[SKIP_COUNT][2] = {
        [SKIP_NOT_MULTICAST] = {"entry that is not IPv4 multicast",
                                "entries that are not IPv4 multicast"},
        [SKIP_IN_TEXT] = {"name or remark with a group address in it",
                          "names or remarks with a group address in them"},
        [SKIP_NO_GROUP] = {"row without a group", "rows without a group"},
        [SKIP_ROUTE] = {"route, as igmphd does not route", "routes, as igmphd does not route"},
        [SKIP_EXCLUSION] = {"filter that excludes sources, which igmphd cannot do",
                            "filters that exclude sources, which igmphd cannot do"},
        [SKIP_UNUSED] = {"address that no media section uses",
                         "addresses that no media section uses"},
    };
    const size_t count = report->skipped[why].count;
    error_format(words, "%s: skipped %zu %s%s", report->skipped[why].first, count,
                 what[why][count != 1], count > 1 ? "; this is the first" : "");
    return count > 0;
}

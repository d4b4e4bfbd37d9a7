#include "lib/lists/read.h"

#include "lib/lists/lines.h"
#include "lib/lists/row.h"

#include <strings.h>

static const struct {
    const char *name;
    format_reader *read;
    line_reader *read_line; /* in place of `read` */
} formats[LIST_FORMAT_COUNT] = {
    [LIST_GUESS] = {"auto", mixed_read},
    [LIST_PLAIN] = {"plain", .read_line = plain_read_entry},
    [LIST_M3U] = {"m3u", m3u_read},
    [LIST_XSPF] = {"xspf", xspf_read},
    [LIST_SDP] = {"sdp", sdp_read},
    [LIST_CSV] = {"csv", csv_read},
    [LIST_DVBLAST] = {"dvblast", .read_line = dvblast_read_line},
    [LIST_SMCROUTE] = {"smcroute", smcroute_read},
    [LIST_JSON] = {"json", json_list_read},
    [LIST_SCAN] = {"scan", any_text_read},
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

/* True if a cell ends with its closing bracket, or one after the first is nothing but a stream. */
static bool has_cells(const char *line) {
    for (const char *at = line + 1; (at = strpbrk(at, ROW_DELIMITERS)); at++) {
        const char *cell = at + 1 + strspn(at + 1, " \"");
        if ((strchr(">}", at[-1]) && cell[0]) ||
            (address_scan_starts_group(cell) && cell[strcspn(cell, ROW_DELIMITERS "<")] != '<'))
            return true;
    }
    return false;
}

/* JSON has only brackets before its first string, unless it is rows that start with a number. */
static bool is_json(const char *text) {
    if (text[0] != '[' && text[0] != '{')
        return false;
    const char *value = text + strspn(text, "[]{}, \t\n");
    const bool has_rows = text[1 + strspn(text + 1, " \t\n")] == '[';
    return !*value || *value == '"' || (has_rows && value[strspn(value, "0123456789")] == ',');
}

/* A channel's name may start with a bracket too, but then cells or its stream follow. */
static bool is_markup(const char *line) {
    char head[512];
    text_copy_start(head, sizeof(head), line, strcspn(line, "\n"));
    if (head[0] && has_cells(head))
        return false;
    const char *bracket = head[0] == '[' ? strchr(head, ']') : NULL;
    if (bracket && !memchr(head, '"', (size_t)(bracket - head)))
        return !address_scan_group(bracket, bracket).start && !dvblast_is_line(text_untab(head));
    return head[0] && strchr("<{[", head[0]);
}

/* Goes by the first line that is no comment. LIST_FORMAT_COUNT is markup that we cannot read. */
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
    if (*line == '<' && strcasestr(line, "trackList"))
        return LIST_XSPF;
    /* JSON may have no comment or fence above it, and its reader says so. */
    const char *below = strchrnul(line, '\n');
    if (is_json(*line && strchr("/`", *line) ? below + strspn(below, " \t\n") : line))
        return LIST_JSON;
    return is_markup(line) ? LIST_FORMAT_COUNT : LIST_GUESS;
}

int list_read(struct list *list, const struct text *text, struct list_file file,
              struct list_report *report, struct error *error) {
    const enum list_format format = file.format == LIST_GUESS ? guess(text->data) : file.format;
    *report = (struct list_report){format};
    if (format == LIST_FORMAT_COUNT)
        return FAIL(
            error, -EINVAL,
            "%s: not a list, playlist, SDP file, table, JSON or smcroute.conf; to take every "
            "group address from it, give --format scan",
            file.path);
    return list_read_further(list, text, file, report, error);
}

int list_read_further(struct list *list, const struct text *text, struct list_file file,
                      struct list_report *report, struct error *error) {
    const enum list_format format = report->format;
    AUTO_FREE char *narrowed = NULL;
    if ((format == LIST_GUESS || format == LIST_CSV) &&
        row_narrow_delimiters(text->data, &narrowed) < 0)
        return FAIL_MEMORY(error);
    CLEANUP(reader_clear)
    struct reader reader = {list,
                            report,
                            error,
                            file.path,
                            file.skips_bad,
                            narrowed ? narrowed : text->data,
                            file.access ? file.access : &list_own_access};
    const size_t start = MAX(list->count, 1) - 1; /* the first entry may continue the last one */
    int r = formats[format].read ? formats[format].read(&reader)
                                 : reader_read_lines(&reader, formats[format].read_line, NULL);
    if (r == 0)
        r = reader_count_mentions(&reader, start);
    if (r < 0)
        error_prefix(error, "%s:%u: ", file.path, reader.line);
    return r;
}

bool list_describe_skip(const struct list_report *report, enum list_skip why, struct error *words) {
    static const struct {
        const char *one, *many, *reason;
    } what[SKIP_COUNT] = {
        [SKIP_BAD_LINE] = {"line with a mistake", "lines with mistakes", ""},
        [SKIP_NOT_MULTICAST] = {"entry that is not IPv4 multicast",
                                "entries that are not IPv4 multicast", ""},
        [SKIP_IN_TEXT] = {"name or remark with a group address in it",
                          "names or remarks with a group address in them", ""},
        [SKIP_NO_GROUP] = {"row without a group", "rows without a group", ""},
        [SKIP_NO_STREAM] = {"title without a stream", "titles without a stream", ""},
        [SKIP_ROUTE] = {"route", "routes", ", as igmphd does not route"},
        [SKIP_EXCLUSION] = {"filter that excludes sources", "filters that exclude sources",
                            ", which igmphd cannot do"},
        [SKIP_UNUSED] = {"address that no media section uses",
                         "addresses that no media section uses", ""},
        [SKIP_SOURCE_SUBNET] = {"source that is a subnet", "sources that are subnets",
                                ", as IGMP can only name single senders; such a row is joined "
                                "from any source"},
        [SKIP_SOURCE_TEXT] = {"source that is not an IPv4 address",
                              "sources that are not IPv4 addresses", ""},
        [SKIP_LOOSE_ADDRESS] = {"unicast address", "unicast addresses",
                                " that no column titled source, src or sender gives to a group"},
        [SKIP_PORT] = {"port that is not a number from 1 to 65535",
                       "ports that are not numbers from 1 to 65535",
                       "; such a channel matches every port"},
        [SKIP_UNCLEAR_PORT] = {"port that is one of several, or no number from 1 to 65535",
                               "ports that are one of several, or no numbers from 1 to 65535",
                               "; such a channel matches every port"},
        [SKIP_DISABLED] = {"stream", "streams", " whose rtp_enabled is false"},
        [SKIP_PAIR] = {"pair", "pairs",
                       " whose legs are not two streams or two ranges of one size; such streams "
                       "are taken singly"},
        [SKIP_OTHER_FILE] = {"file whose name does not end in .sdp",
                             "files whose names do not end in .sdp", ""},
        [SKIP_EMPTY_FILE] = {"file that describes no stream", "files that describe no stream", ""},
        [SKIP_SCAN_SOURCE] = {"unicast address", "unicast addresses",
                              ", as the format scan takes no sources"},
        [SKIP_SCAN_PORT] = {"group's port", "groups' ports",
                            ", as the format scan takes a port only just after its group"},
        [SKIP_SCAN_RANGE] = {"range", "ranges",
                             ", as the format scan takes only the addresses that are written out"},
    };
    const size_t count = report->skipped[why];
    error_format(words, "%s: skipped %zu %s%s%s", report->first_skipped[why], count,
                 count == 1 ? what[why].one : what[why].many, what[why].reason,
                 count > 1 ? "; this is the first" : "");
    if (why == SKIP_BAD_LINE)
        error_append(words, ": %s", report->first_mistake);
    return count > 0;
}

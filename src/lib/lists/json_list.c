/*
 * JSON of any shape: the URLs of streams, groups with their ports and sources as NMOS has them, and
 * embedded SDP. A key means what it would as the header of a table.
 */
#include "lib/lists/columns.h"
#include "lib/lists/reader.h"

#include <jansson.h>
#include <strings.h>

enum {
    DEPTH_MAX = 64,
    JSON_BYTES_MAX = 16 << 20, /* the tree of a text can take fifty times its size */
};

struct json_walk {
    struct reader *reader;
    const char *at; /* in the text, after the last string that was visited */
    unsigned depth;
};

/* What stands beside a value, in the objects and arrays around it. */
struct json_neighbours {
    struct list_entry entry; /* with the port and the sources */
    const char *name;
    bool has_own_name, has_stream_url, has_unclear_port, is_disabled;
};

/* jansson keeps no line numbers, but it keeps the order. So the walk follows along in the text. */
static void pass_string(struct json_walk *walk) {
    for (; *walk->at != '"'; walk->at++)
        walk->reader->line += *walk->at == '\n';
    while (*++walk->at != '"')
        walk->at += *walk->at == '\\';
    walk->at++;
}

static bool is_location(const char *text) {
    return address_scan_starts_url(text) || address_scan_is_dotted(text + (text[0] == '@'));
}

static bool is_name(const json_t *value) {
    const char *text = json_string_value(value);
    return text && text[0] && !address_scan_starts_url(text) && !address_scan_starts_group(text);
}

/* "name" is more likely the channel's own than "group-title" is. */
static int rank_name_key(const char *key) {
    const struct column title = columns_read_title(key);
    if (strcasecmp(key, "name") == 0 || strcasecmp(key, "title") == 0 ||
        strcasecmp(key, "label") == 0)
        return 4;
    if (title.is_name)
        return title.is_channel ? 3 : title.is_group ? 0 : 2;
    return strcasecmp(key, "channel") == 0;
}

/* NMOS writes "auto" for the default port of RTP. */
static void read_port(struct json_neighbours *beside, const char *key, const json_t *value) {
    const char *text = json_string_value(value);
    const double number = json_number_value(value);
    uint32_t port = number >= 1 && number <= UINT16_MAX ? (uint32_t)number : PORT_ANY;
    if (text && strcmp(text, "auto") == 0 && strcmp(key, "destination_port") == 0)
        port = 5004;
    else if (text && !util_parse_number(text, strlen(text), UINT16_MAX, &port))
        port = PORT_ANY;
    beside->has_unclear_port |=
        port == PORT_ANY || (beside->entry.port != PORT_ANY && beside->entry.port != port);
    beside->entry.port = beside->has_unclear_port ? PORT_ANY : (uint16_t)port;
}

/* A key such as "source" may as well have the stream, or a word. */
static int read_sources(struct reader *reader, struct sources *sources, const json_t *value) {
    int r = 0;
    for (size_t i = 0; r == 0 && i < MAX(json_array_size(value), 1); i++) {
        const char *text =
            json_string_value(json_is_array(value) ? json_array_get(value, i) : value);
        for (struct span item = address_scan_item(text ? text : "");
             r == 0 && address_scan_is_dotted(item.start) && !address_scan_starts_group(item.start);
             item = address_scan_item(item.start + item.length))
            if (strncmp(item.start, "0.0.0.0", strlen("0.0.0.0")) != 0)
                r = group_text_add_source(sources, item, reader->error);
    }
    return r;
}

static int survey_object(struct reader *reader, json_t *object, struct json_neighbours *beside) {
    struct sources sources;
    int best_rank = 0;
    const char *key;
    json_t *value;
    sources.count = 0;
    beside->entry.port = PORT_ANY;
    *beside = (struct json_neighbours){beside->entry, beside->name,
                                       .is_disabled =
                                           json_is_false(json_object_get(object, "rtp_enabled"))};
    json_object_foreach (object, key, value) {
        const struct column title = columns_read_title(key);
        const char *text = json_string_value(value);
        if (is_name(value) && rank_name_key(key) > best_rank) {
            best_rank = rank_name_key(key);
            beside->name = text;
            beside->has_own_name = true;
        }
        if (title.is_port && !json_is_null(value))
            read_port(beside, key, value);
        const int r = title.is_source ? read_sources(reader, &sources, value) : 0;
        if (r < 0)
            return r;
        beside->has_stream_url |=
            text && address_scan_starts_url(text) && address_scan_starts_group(text);
    }
    return sources.count > 0
               ? list_set_sources(reader->list, &beside->entry, &sources, reader->error)
               : 0;
}

/* A range is more likely a route or a setting. NMOS also has the groups of FEC and of RTCP. */
static bool is_bare_channel(const char *key, const char *text) {
    const struct column title = columns_read_title(key);
    uint32_t address;
    const bool is_mistyped = title.is_group && !title.is_source && address_scan_is_dotted(text) &&
                             address_parse(text, strcspn(text, ":@"), &address, NULL) < 0;
    return (address_scan_starts_group(text) || is_mistyped) &&
           !text[strspn(text, "0123456789.:@")] && !title.is_name && !title.is_remark &&
           strncmp(key, "fec_", strlen("fec_")) != 0 && strncmp(key, "rtcp_", strlen("rtcp_")) != 0;
}

static int take_channel(struct reader *reader, const char *text,
                        const struct json_neighbours *beside) {
    CLEANUP(text_clear) struct text name = {0};
    const char *given = beside->name ? beside->name : "";
    if (text_decode(&name, given, strnlen(given, 2 * NAME_TEXT_SIZE), reader->error) < 0)
        return -ENOMEM;
    for (char *gap = name.data; (gap = strpbrk(gap, "\n\t"));)
        *gap = ' ';
    const struct reader_mark mark = reader_mark(reader);
    if (beside->has_unclear_port && !strchr(text, ':'))
        reader_skip(reader, SKIP_UNCLEAR_PORT);
    return reader_end_line(reader, &mark,
                           reader_take_location(reader, text, beside->entry, text_trim(name.data)));
}

/* A string may have escapes for what the file's own text was rid of, such as line ends of DOS. */
static int read_string(struct reader *reader, const char *key, const char *string,
                       const struct json_neighbours *beside) {
    CLEANUP(text_clear) struct text decoded = {0};
    if (text_decode(&decoded, string, strlen(string), reader->error) < 0)
        return -ENOMEM;
    const char *text = text_trim(decoded.data);
    if (strncmp(text, "v=0", strlen("v=0")) == 0) {
        reader->next = text;
        reader->is_within_line = true;
        return sdp_read(reader);
    }
    const bool is_channel = address_scan_starts_url(text)
                                ? address_scan_starts_group(reader_find_location(text))
                                : !beside->has_stream_url && is_bare_channel(key, text);
    if (!is_channel)
        reader_pass_over(reader, text);
    else if (beside->is_disabled)
        reader_skip(reader, SKIP_DISABLED);
    return is_channel && !beside->is_disabled ? take_channel(reader, text, beside) : 0;
}

static int visit(struct json_walk *walk, const char *key, json_t *value,
                 struct json_neighbours beside);

/* In {"News": "udp://..."} the key is the name. */
static bool is_key_a_name(const char *key, const json_t *value) {
    static const char *const fields[] = {"uri",   "link", "stream", "location", "path",
                                         "input", "cmd",  "udp",    "rtp",      "igmp"};
    const struct column title = columns_read_title(key);
    for (size_t i = 0; i < ARRAY_LENGTH(fields); i++)
        if (strcasecmp(key, fields[i]) == 0)
            return false;
    return json_is_string(value) && address_scan_starts_url(json_string_value(value)) &&
           !title.is_address && !title.is_source;
}

/* An object may have a logo's URL beside its stream, so only one without any stream is noted. */
static int visit_object(struct json_walk *walk, json_t *object, struct json_neighbours beside) {
    struct reader *reader = walk->reader;
    const struct reader_mark mark = reader_mark(reader);
    const int surveyed = survey_object(reader, object, &beside);
    const struct error mistake = surveyed < 0 ? *reader->error : (struct error){""};
    unsigned location_line = 0;
    const char *key;
    json_t *value;
    json_object_foreach (object, key, value) {
        struct json_neighbours own = beside;
        pass_string(walk);
        reader_pass_over(reader, key);
        own.name = !beside.has_own_name && is_key_a_name(key, value) ? key : beside.name;
        const int r = visit(walk, key, value, own);
        if (r < 0)
            return r;
        if (json_is_string(value) && is_location(json_string_value(value)))
            location_line = reader->line;
    }
    if (reader->report->taken > mark.taken && surveyed < 0) {
        *reader->error = mistake;
        return reader_end_line(reader, &mark, surveyed);
    }
    if (location_line > 0 && reader->report->taken == mark.taken &&
        reader->mention_count == mark.mention_count &&
        memcmp(mark.skipped, reader->report->skipped, sizeof(mark.skipped)) == 0)
        reader_skip_at(reader, SKIP_NOT_MULTICAST, location_line);
    return 0;
}

/* NMOS gives a sender or a receiver of SMPTE ST 2022-7 two sets of transport parameters. */
static int visit_legs(struct json_walk *walk, const char *key, json_t *array,
                      struct json_neighbours beside) {
    struct list *list = walk->reader->list;
    struct entry_span legs[PAIR_LEGS];
    for (size_t i = 0; i < PAIR_LEGS; i++) {
        legs[i].first = list_seal(list);
        const int r = visit(walk, key, json_array_get(array, i), beside);
        if (r < 0)
            return r;
        legs[i].end = list_seal(list);
    }
    return reader_take_pair(walk->reader, legs[0], legs[1], walk->reader->line);
}

/* An array may be a row, as in ["News", "udp://..."]. */
static int visit_array(struct json_walk *walk, const char *key, json_t *array,
                       struct json_neighbours beside) {
    for (size_t i = MIN(json_array_size(array), 2); !beside.has_own_name && i-- > 0;)
        if (is_name(json_array_get(array, i)))
            beside.name = json_string_value(json_array_get(array, i));
    if (json_array_size(array) == PAIR_LEGS && strcmp(key, "transport_params") == 0)
        return visit_legs(walk, key, array, beside);
    int r = 0;
    for (size_t i = 0; r == 0 && i < json_array_size(array); i++)
        r = visit(walk, key, json_array_get(array, i), beside);
    return r;
}

static int visit(struct json_walk *walk, const char *key, json_t *value,
                 struct json_neighbours beside) {
    if (json_is_string(value)) {
        pass_string(walk);
        return read_string(walk->reader, key, json_string_value(value), &beside);
    }
    if (++walk->depth > DEPTH_MAX)
        return FAIL(walk->reader->error, -E2BIG, "values are nested deeper than the limit of %u",
                    DEPTH_MAX);
    const int r = json_is_object(value) ? visit_object(walk, value, beside)
                                        : visit_array(walk, key, value, beside);
    walk->depth--;
    return r;
}

/* A key that comes twice is refused, since one of its values would be lost. */
int json_list_read(struct reader *reader) {
    const char *text = reader->next;
    reader->line = 1;
    if (strlen(text) > JSON_BYTES_MAX)
        return FAIL(reader->error, -E2BIG, "JSON is larger than the limit of %u MiB",
                    JSON_BYTES_MAX >> 20);
    AUTO_FREE char *copy = NULL;
    reader->report->has_windows_1252 = !text_is_utf8(text, strlen(text));
    if (reader->report->has_windows_1252 && !(text = copy = text_copy_as_utf8(text, "\"")))
        return FAIL_MEMORY(reader->error);
    struct json_walk walk = {reader, text};
    int r = 0;
    while (r == 0 && walk.at[strspn(walk.at, " \t\n")]) {
        json_error_t mistake;
        const char *start = walk.at;
        json_auto_t *value = json_loads(
            start, JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL,
            &mistake);
        if (!value) {
            reader->line += (unsigned)MAX(mistake.line, 1) - 1;
            return FAIL(
                reader->error, -EBADMSG,
                "not valid JSON: %s; to take every group address from it, give --format scan",
                mistake.text);
        }
        r = visit(&walk, "", value, (struct json_neighbours){0});
        for (; r == 0 && walk.at < start + mistake.position; walk.at++)
            reader->line += *walk.at == '\n';
    }
    return r;
}

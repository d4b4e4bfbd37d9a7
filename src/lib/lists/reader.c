#include "lib/lists/reader.h"

#include <ctype.h>
#include <strings.h>

static int next_line(struct reader *reader, char **line) {
    while (*reader->next) {
        const size_t length = (size_t)(strchrnul(reader->next, '\n') - reader->next);
        if (ARRAY_RESERVE(reader->buffer, reader->capacity, length + 1) < 0)
            return FAIL_MEMORY(reader->error);
        memcpy(reader->buffer, reader->next, length);
        reader->buffer[length] = '\0';
        reader->line_start = reader->next;
        reader->next += length + (reader->next[length] != '\0');
        reader->line += !reader->is_within_line;
        *line = text_trim(text_untab(reader->buffer));
        if (**line)
            return 1;
    }
    return 0;
}

int reader_read_lines(struct reader *reader, line_reader *read, void *context) {
    char *line;
    int r;
    while ((r = next_line(reader, &line)) > 0) {
        const struct reader_mark mark = reader_mark(reader);
        r = reader_end_line(reader, &mark, read(reader, line, context));
        if (r < 0)
            break;
    }
    return r;
}

void reader_take_back(struct reader *reader, const struct reader_mark *mark) {
    list_take_back(reader->list, mark->list);
    reader->report->taken = mark->taken;
    reader->report->pairs = mark->pairs;
    reader->mention_count = mark->mention_count;
    memcpy(reader->report->skipped, mark->skipped, sizeof(mark->skipped));
}

int reader_end_line(struct reader *reader, const struct reader_mark *mark, int result) {
    struct list_report *report = reader->report;
    if (result != -EINVAL)
        return result;
    if (!reader->skips_bad) {
        report->has_bad_line = true;
        return result;
    }
    reader_take_back(reader, mark);
    if (report->skipped[SKIP_BAD_LINE] == 0)
        snprintf(report->first_mistake, sizeof(report->first_mistake), "%.255s",
                 reader->error->text);
    reader_skip(reader, SKIP_BAD_LINE);
    return 0;
}

int reader_take(struct reader *reader, struct list_entry entry, const char *name) {
    const uint32_t *sources;
    reader->report->taken += list_sources_of(reader->list, &entry, &sources);
    reader->report->has_names_or_ports |= entry.port != PORT_ANY || (name && name[0]);
    char decoded[TEXT_GROWTH * NAME_TEXT_MAX + 1];
    if (name && !text_is_utf8(name, text_fit(name, NAME_TEXT_MAX))) {
        text_from_windows_1252(decoded, name, strnlen(name, NAME_TEXT_MAX));
        name = decoded;
        reader->report->has_windows_1252 = true;
    }
    return list_add(reader->list, entry, name, reader->error);
}

int reader_take_pair(struct reader *reader, struct entry_span a, struct entry_span b,
                     unsigned line) {
    const int r = list_add_pair(reader->list, a, b, reader->error);
    reader->report->pairs += r > 0;
    if (r == 0 && a.end > a.first && b.end > b.first)
        reader_skip_at(reader, SKIP_PAIR, line);
    return MIN(r, 0);
}

/* The options of a URL may name another group, such as that of its repair stream. */
static void pass_over_options(struct reader *reader, struct span url) {
    const size_t start = strcspn(url.start, "?$|#; ,");
    AUTO_FREE char *options =
        start < url.length ? strndup(url.start + start, url.length - start) : NULL;
    if (options)
        reader_pass_over(reader, options);
}

int reader_take_item(struct reader *reader, struct span text, struct list_entry given,
                     const char *name) {
    struct item item;
    struct url_parts stream;
    int r = group_text_parse_item(text, &item, reader->error);
    const bool is_url = address_scan_is_url(text);
    if (is_url)
        pass_over_options(reader, text);
    if (r < 0 && is_url && !address_scan_stream(text, &stream)) {
        reader_skip(reader, SKIP_NOT_MULTICAST);
        return 0;
    }
    if (r == 0 && item.sources.count > 0)
        r = list_set_sources(reader->list, &given, &item.sources, reader->error);
    if (r < 0)
        return r == -ERANGE ? -EINVAL : r;
    if (item.has_bad_port)
        reader_skip(reader, SKIP_PORT);
    if (item.excludes_sources)
        reader_skip(reader, SKIP_EXCLUSION);
    given.first = item.first;
    given.last = item.last;
    given.port = item.port != PORT_ANY ? item.port : given.port;
    return reader_take(reader, given, name);
}

const char *reader_find_location(const char *entry) {
    const char *url = strncasecmp(entry, "pipe://", strlen("pipe://")) == 0
                          ? strstr(entry + strlen("pipe://"), "://")
                          : NULL;
    while (url && isalpha((uint8_t)url[-1]))
        url--;
    return url ? url : entry;
}

int reader_take_location(struct reader *reader, const char *entry, struct list_entry given,
                         const char *name) {
    for (const char *rest = reader_find_location(entry);;) {
        struct span item = address_scan_item(rest);
        if (rest > entry && rest[-1] == '\'')
            item.length = MIN(item.length, strcspn(item.start, "'"));
        const size_t taken = reader->report->taken;
        const int r = reader_take_item(reader, item, given, name);
        rest = item.start + item.length;
        if (r == 0 && *rest == '#')
            continue;
        reader_pass_over(reader, reader->report->taken > taken ? rest : entry);
        return r;
    }
}

uint16_t reader_guess_port(struct span text) {
    uint32_t port;
    return util_parse_number(text.start, text.length, UINT16_MAX, &port) && port >= PORT_GUESSED_MIN
               ? (uint16_t)port
               : PORT_ANY;
}

static struct span item_after(struct span item) {
    return address_scan_item(item.start + item.length);
}

/* Returns the port in GROUP PORT, or 0. After a comma, a number is a cell of a table instead. */
static uint16_t port_after(struct span item) {
    const struct span next = item_after(item);
    const char *end = item.start + item.length;
    return end + strspn(end, " ") == next.start && !memchr(item.start, ':', item.length)
               ? reader_guess_port(next)
               : PORT_ANY;
}

/* A number after a bare group may be the rest of a mistyped one. After a port, it cannot. */
static bool starts_name(struct span item, bool follows_port) {
    const char first = item.start[0];
    if (address_scan_is_dotted(item.start + (first == '@')) || address_scan_is_url(item))
        return false;
    return follows_port || !(isdigit((uint8_t)first) || strchr("-+/.", first) ||
                             memmem(item.start, item.length, "::", 2));
}

const char *reader_find_name(const char *text) {
    struct span item = address_scan_item(text);
    for (bool has_port = false, is_first = true;
         item.length > 0 && (is_first || !starts_name(item, has_port)); is_first = false) {
        const bool has_own_word = port_after(item) != PORT_ANY;
        has_port = has_own_word || memchr(item.start, ':', item.length);
        item = item_after(has_own_word ? item_after(item) : item);
    }
    return item.start;
}

/* A spreadsheet leaves quotes around a name, and commas for its empty cells. */
static void copy_name(char out[NAME_TEXT_SIZE + 1], const char *name, bool follows_quote) {
    size_t length = strlen(name);
    while (length > 0 && strchr(", ", name[length - 1]))
        length--;
    length -= follows_quote && length > 0 && name[length - 1] == '"';
    text_copy_start(out, NAME_TEXT_SIZE + 1, name, length);
}

int reader_take_items(struct reader *reader, const char *text, struct list_entry given,
                      const char *name) {
    const char *after = reader_find_name(text);
    const struct span hidden = address_scan_group(after, after);
    if (hidden.start)
        return FAIL(reader->error, -EINVAL,
                    "%.*s stands in the text after a group; give it a line of its own, or write a "
                    "range as FIRST-LAST",
                    (int)MIN(hidden.length, 48), hidden.start);
    char own_name[NAME_TEXT_SIZE + 1];
    copy_name(own_name, after, after > text && after[-1] == '"');
    int r = 0;
    for (struct span item = address_scan_item(text); r == 0 && item.start < after;
         item = item_after(item)) {
        struct list_entry entry = given;
        const uint16_t port = port_after(item);
        entry.port = port != PORT_ANY ? port : given.port;
        r = reader_take_item(reader, item, entry, name ? name : own_name);
        item = port != PORT_ANY ? item_after(item) : item;
    }
    return r;
}

void reader_skip_at(struct reader *reader, enum list_skip why, unsigned line) {
    struct list_report *report = reader->report;
    if (report->skipped[why]++ == 0)
        snprintf(report->first_skipped[why], sizeof(report->first_skipped[why]), "%.230s:%u",
                 reader->path, line);
}

void reader_skip(struct reader *reader, enum list_skip why) {
    reader_skip_at(reader, why, reader->line);
}

void reader_mention(struct reader *reader, struct mention mention) {
    if (ARRAY_APPEND(reader->mentions, reader->mention_count, reader->mention_capacity, mention) <
        0)
        reader_skip_at(reader, mention.why, mention.line); /* a needless note is better than none */
}

void reader_pass_over(struct reader *reader, const char *text) {
    for (struct span found = address_scan_group(text, text); found.start;
         found = address_scan_group(text, found.start + found.length)) {
        uint32_t group;
        if (address_parse(found.start, found.length, &group, NULL) < 0)
            group = 0; /* which no list has */
        reader_mention(reader, (struct mention){group, group, reader->line, SKIP_IN_TEXT});
    }
}

int reader_count_mentions(struct reader *reader, size_t start) {
    const struct list *list = reader->list;
    AUTO_SET struct group_set taken = {0};
    for (size_t i = start; reader->mention_count > 0 && i < list->count; i++)
        if (group_set_add(&taken, list->entries[i].first, list->entries[i].last) < 0)
            return FAIL_MEMORY(reader->error);
    group_set_normalise(&taken);
    unsigned counted_line = 0;
    FOR_EACH (mention, reader->mentions, reader->mention_count) {
        const size_t index = group_set_seek(&taken, mention->first);
        if (mention->line == counted_line ||
            (index < taken.count && taken.ranges[index].first <= mention->first &&
             taken.ranges[index].last >= mention->last))
            continue;
        counted_line = mention->line;
        reader_skip_at(reader, mention->why, mention->line);
    }
    return 0;
}

void reader_clear(struct reader *reader) {
    free(reader->buffer);
    free(reader->mentions);
}

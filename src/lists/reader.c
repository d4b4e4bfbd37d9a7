#include "lists/reader.h"

#include "lists/group_text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define SEPARATORS " ,\""

int reader_next_line(struct reader *reader, char **line) {
    while (*reader->next) {
        const size_t length = (size_t)(strchrnul(reader->next, '\n') - reader->next);
        char *buffer = util_grow(reader->buffer, &reader->capacity, length + 1, 1);
        if (!buffer)
            return FAIL_MEMORY(reader->error);
        reader->buffer = buffer;
        memcpy(buffer, reader->next, length);
        buffer[length] = '\0';
        reader->next += length + (reader->next[length] != '\0');
        reader->line++;
        *line = text_trim(text_untab(buffer));
        if (**line)
            return 1;
    }
    return 0;
}

int reader_take(struct reader *reader, struct group_range range, const char *name) {
    reader->report->taken++;
    if (group_set_add_range(&reader->groups, range) < 0 ||
        list_add_name(reader->list, range, name) < 0)
        return FAIL_MEMORY(reader->error);
    return 0;
}

void reader_skip(struct reader *reader, enum list_skip why) {
    if (reader->report->skipped[why].count++ == 0)
        snprintf(reader->report->skipped[why].first, sizeof(reader->report->skipped[why].first),
                 "%.230s:%u", reader->path, reader->line);
}

void reader_pass_over(struct reader *reader, const char *text) {
    if (address_scan_group(text, text).start)
        reader_skip(reader, SKIP_IN_TEXT);
}

int reader_parse_item(struct reader *reader, struct span item, struct group_range *range) {
    struct url_parts stream;
    if (address_scan_is_url(item) && !address_scan_stream(item, &stream)) {
        reader_skip(reader, SKIP_NOT_MULTICAST);
        return 0;
    }
    const int r = group_text_parse_item(item.start, item.length, range, reader->error);
    return r < 0 ? r : 1;
}

static struct span item_at(const char *text) {
    text += strspn(text, SEPARATORS);
    return (struct span){text, strcspn(text, SEPARATORS)};
}

/* A number after a bare group may be the rest of a mistyped one. After a port, it cannot. */
static bool starts_name(struct span item, struct span previous) {
    const char first = item.start[0];
    if (address_scan_is_dotted(item.start + (first == '@')) || address_scan_is_url(item))
        return false;
    return memchr(previous.start, ':', previous.length) ||
           !(isdigit((uint8_t)first) || strchr("-+/.", first) ||
             memmem(item.start, item.length, "::", 2));
}

static const char *find_name(const char *text) {
    struct span previous = item_at(text);
    struct span item = item_at(previous.start + previous.length);
    for (; item.length > 0 && !starts_name(item, previous);
         item = item_at(item.start + item.length))
        previous = item;
    return item.start;
}

int reader_take_items(struct reader *reader, const char *text, const char *name,
                      const uint32_t *sources, size_t source_count) {
    const char *after = find_name(text);
    const struct span hidden = address_scan_group(after, after);
    if (hidden.start)
        return FAIL(reader->error, -EINVAL,
                    "%.*s stands in the text after a group; give it a line of its own, or write a "
                    "range as FIRST-LAST",
                    (int)MIN(hidden.length, 48), hidden.start);
    for (struct span item = item_at(text); item.start < after;
         item = item_at(item.start + item.length)) {
        struct group_range range;
        int r = reader_parse_item(reader, item, &range);
        const size_t count = r > 0 && range.source == SOURCE_ANY ? source_count : 0;
        for (size_t i = 0, times = r > 0 ? MAX(count, 1) : 0; r >= 0 && i < times; i++) {
            range.source = count > 0 ? sources[i] : range.source;
            r = reader_take(reader, range, name ? name : after);
        }
        if (r < 0)
            return r;
    }
    return 0;
}

void reader_clear(struct reader *reader) {
    free(reader->buffer);
    group_set_clear(&reader->groups);
}

#include "lib/groups/group_gaps.h"

static bool read_number(const char **text, uint32_t *number) {
    const char *start = *text;
    while (**text >= '0' && **text <= '9')
        ++*text;
    return util_parse_number(start, (size_t)(*text - start), UINT32_MAX, number) && *number > 0;
}

int group_gaps_parse(struct group_set *set, const char *text, struct error *error) {
    uint32_t source = SOURCE_ANY;
    for (uint64_t last = GROUP_BASE; *text;) {
        const char *end = text;
        while (*end == '.' || (*end >= '0' && *end <= '9'))
            end++;
        if (*end == '@') {
            if (group_text_parse_source(text, (size_t)(end - text), &source, error) < 0)
                return -EINVAL;
            text = end + 1;
            last = GROUP_BASE;
        }
        uint32_t gap = 0;
        uint32_t count = 1;
        bool valid = read_number(&text, &gap);
        if (valid && *text == '+') {
            text++;
            valid = read_number(&text, &count);
        }
        const uint64_t first = last + gap;
        last = first + count - 1;
        if (!valid || last > GROUP_LAST || (*text && *text++ != ' '))
            return FAIL(error, -EINVAL, "gaps must be GAP or GAP+COUNT, within " GROUP_SPAN);
        if (group_set_add_range(set,
                                (struct group_range){(uint32_t)first, (uint32_t)last, source}) < 0)
            return FAIL_MEMORY(error);
    }
    return 0;
}

static size_t write_number(char *out, uint32_t number) {
    const size_t length = number >= 10 ? write_number(out, number / 10) : 0;
    out[length] = (char)('0' + number % 10);
    return length + 1;
}

size_t group_gaps_write(char *out, const struct group_range *previous, struct group_range range) {
    const bool follows = previous && previous->source == range.source;
    size_t length = follows ? 0 : group_text_write_source(out, range.source);
    length += write_number(out + length, range.first - (follows ? previous->last : GROUP_BASE));
    if (range.last != range.first) {
        out[length++] = '+';
        length += write_number(out + length, range.last - range.first + 1);
    }
    return length;
}

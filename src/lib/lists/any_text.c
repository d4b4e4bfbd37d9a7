/* The format "scan": every group address in any text, and notes on what else may belong to them. */
#include "lib/lists/lines.h"

#include <ctype.h>

#define NUMBER "0123456789."

/* What was passed over between the groups. */
struct left_out {
    uint32_t portless_groups;
    unsigned first_portless_line;
    bool has_port; /* a number that may be one */
};

static void note_between(struct reader *reader, struct span text, struct left_out *left_out) {
    const char *end = text.start + text.length;
    for (const char *at = text.start; (at += strcspn(at, "0123456789")) < end;) {
        const struct span number = {at, MIN(strspn(at, NUMBER), (size_t)(end - at))};
        uint32_t address;
        if (address_parse(at, number.length, &address, NULL) == 0 && address_is_source(address))
            reader_skip(reader, SKIP_SCAN_SOURCE);
        left_out->has_port |= reader_guess_port(number) != PORT_ANY;
        at += number.length;
    }
}

/* Returns the number in GROUP:PORT or GROUP PORT, or a span without length. */
static struct span find_port(const char *after) {
    const char *start = after + (*after == ':' ? 1 : strspn(after, " "));
    const struct span number = {start, strspn(start, NUMBER)};
    const bool is_word = *after == ':' || !isalpha((uint8_t)start[number.length]);
    return start > after && is_word && reader_guess_port(number) != PORT_ANY
               ? number
               : (struct span){after, 0};
}

static int read_line(struct reader *reader, char *line, void *context) {
    struct left_out *left_out = context;
    int r = 0;
    for (const char *rest = line; r == 0 && line[0] != '#';) {
        const struct span group = address_scan_group(line, rest);
        note_between(reader,
                     (struct span){rest, group.start ? (size_t)(group.start - rest) : strlen(rest)},
                     left_out);
        if (!group.start)
            break;
        const char *after = group.start + group.length;
        const struct span port = find_port(after);
        rest = port.start + port.length;
        if (group.length == strlen("224.0.0.0") &&
            memcmp(group.start, "224.0.0.0", group.length) == 0) {
            reader_skip(reader, SKIP_NOT_MULTICAST); /* usually a route for all groups */
            continue;
        }
        if (*after && strchr("/-+", *after) && isdigit((uint8_t)after[1]))
            reader_skip(reader, SKIP_SCAN_RANGE);
        if (port.length == 0 && left_out->portless_groups++ == 0)
            left_out->first_portless_line = reader->line;
        r = reader_take_item(reader, group, (struct list_entry){.port = reader_guess_port(port)},
                             NULL);
    }
    return r;
}

int any_text_read(struct reader *reader) {
    struct left_out left_out = {0};
    const int r = reader_read_lines(reader, read_line, &left_out);
    for (uint32_t i = 0; left_out.has_port && i < left_out.portless_groups; i++)
        reader_skip_at(reader, SKIP_SCAN_PORT, left_out.first_portless_line);
    return r;
}

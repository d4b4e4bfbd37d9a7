/*
 * The GROUPS notation: 239.1.1.1, 239.1.0.0/16, 239.1.1.1-239.1.1.50 and 239.1.1.1+50. A source
 * may stand before each, as in 198.51.100.7@232.1.1.0/24, and a port after it. A URL of a
 * stream is an item too.
 */
#pragma once

#include "groups/address.h"
#include "groups/group_set.h"

#define GROUP_SPAN "224.0.0.1 to 239.255.255.255"
#define RANGE_TEXT_SIZE 48

struct groups_text {
    char text[192];
};

/* Reads the address of a source. */
int group_text_parse_source(const char *text, size_t length, uint32_t *source, struct error *error);

/* Reads one item. The error starts with the item. A range over 224.0.0.0 skips that address. */
int group_text_parse_item(const char *item, size_t length, struct group_range *range,
                          struct error *error);

/* Likewise, and gives its port, or 0. It returns -ERANGE if only the port is wrong. */
int group_text_parse_stream(const char *item, size_t length, struct group_range *range,
                            uint16_t *port, struct error *error);

/* Finds the next item of a list, and moves *text past it. Returns its length, or 0 at the end. */
size_t group_text_next_item(const char **text, const char **item);

/* Adds the items of a list, split by spaces or commas, to `set`. The caller normalises it. */
int group_text_parse(struct group_set *set, const char *text, struct error *error);

/* Writes SOURCE@, or nothing if there is no source, and returns the length. */
size_t group_text_write_source(char *out, uint32_t source);

/* Writes a range as one item with a NUL, and returns the length without it. */
size_t group_text_write(char *out, struct group_range range);

/* Describes `size` groups, of which `set` has at least the first four ranges, in a few words. */
struct groups_text group_text_summary_from(const struct group_set *set, uint64_t size);

/* Describes a set of any size in a few words, for a message. */
struct groups_text group_text_summary(const struct group_set *set);

/* Says that a group has too many sources, and returns -E2BIG. */
int group_text_refuse_crowded(uint32_t group, struct error *error);

/*
 * The GROUPS notation: 239.1.1.1, 239.1.0.0/16, 239.1.1.1-239.1.1.50 and 239.1.1.1+50. A source
 * may stand before each, as in 198.51.100.7@232.1.1.0/24, and a port after it. A URL of a
 * stream is an item too.
 */
#pragma once

#include "lib/groups/address.h"
#include "lib/groups/address_scan.h"
#include "lib/groups/group_set.h"

#define GROUP_SPAN "224.0.0.1 to 239.255.255.255"
#define RANGE_TEXT_SIZE 56

struct groups_text {
    char text[192];
};

/* The sources of one group. With none, any will do. */
struct sources {
    size_t count;
    uint32_t all[GROUP_SOURCES_MAX];
};

/* All that one item says. */
struct item {
    uint32_t first, last;
    uint16_t port;                       /* or 0 */
    bool has_bad_port, excludes_sources; /* what a URL has that is not used */
    struct sources sources;
};

/* Reads the address of a source. */
int group_text_parse_source(const char *text, size_t length, uint32_t *source, struct error *error);

/* Reads the address of a source, and adds it to `sources`. */
int group_text_add_source(struct sources *sources, struct span text, struct error *error);

/*
 * Reads one item. The error starts with the item, and is -ERANGE if only the port is wrong. A range
 * over 224.0.0.0 skips that address.
 */
int group_text_parse_item(struct span text, struct item *item, struct error *error);

/* Reads an item with at most one source. Its port is ignored. */
int group_text_parse_range(const char *text, size_t length, struct group_range *range,
                           struct error *error);

/* Adds the items of a list, split by spaces or commas, to `set`. The caller normalises it. */
int group_text_parse(struct group_set *set, const char *text, struct error *error);

/* Writes SOURCE@, or nothing if there is no source, and returns the length. */
size_t group_text_write_source(char *out, uint32_t source);

/* Writes a range as one item with a NUL, and returns the length without it. */
size_t group_text_write(char *out, struct group_range range);

/* Writes a range as group_text_write() does, with :PORT unless that is 0. */
size_t group_text_write_with_port(char *out, struct group_range range, uint16_t port);

/* Describes `size` groups, of which `set` has at least the first four ranges, in a few words. */
struct groups_text group_text_summary_from(const struct group_set *set, uint64_t size);

/* Describes a set of any size in a few words, for a message. */
struct groups_text group_text_summary(const struct group_set *set);

/* Says that a group has too many sources, and returns -E2BIG. */
int group_text_refuse_sources(uint32_t group, struct error *error);

/* Sets of groups and of (source, group) pairs, kept as ranges so that a /12 costs little. */
#pragma once

#include "lib/base/util.h"

#define SOURCE_ANY 0U           /* the group itself, from whatever source */
#define SOURCE_EVERY UINT32_MAX /* only in a scope: the group itself, and each of its pairs */

/* Ranges are ordered by source, and then by group. */
struct group_range {
    uint32_t first, last;
    uint32_t source;
};

/*
 * Zeroed, it is empty. All but add and normalise need it normalised: sorted, with gaps between.
 * With ranges but no capacity, it is a read-only view of memory that it does not own.
 */
struct group_set {
    struct group_range *ranges;
    size_t count, capacity;
};

/* Where a walk through a set stands. Zeroed, it is at the start. */
struct group_cursor {
    size_t index;
    uint32_t done; /* addresses of that range */
    struct group_range part;
};

#define GROUP_SOURCES_MAX 1024U /* of one group on one interface */
#define GROUP_SORT_QUICK 65536U /* ranges that are sorted within a few milliseconds */

#define AUTO_SET CLEANUP(group_set_clear)

/* A read-only set of one range that lasts until the end of the enclosing block. */
#define GROUP_SET_OF(first, last)                                                                  \
    (&(const struct group_set){.ranges = &(struct group_range){(first), (last)}, .count = 1})
#define GROUP_SET_FROM(source, first, last)                                                        \
    (&(const struct group_set){.ranges = &(struct group_range){(first), (last), (source)},         \
                               .count = 1})

/* The scope of every group and every pair. */
extern const struct group_set group_set_all;
#define GROUP_SET_ALL (&group_set_all)

/* Appends a range. Adding in ascending order keeps the set normalised. */
int group_set_add(struct group_set *set, uint32_t first, uint32_t last);

/* Appends a range with its source. */
int group_set_add_range(struct group_set *set, struct group_range range);

/* Appends every range of `other`. */
int group_set_add_all(struct group_set *set, const struct group_set *other);

/* Sorts the ranges by source and first group, and merges none. */
void group_set_sort(struct group_set *set);

/* Sorts and merges, in linear time if there is memory to spare. */
void group_set_normalise(struct group_set *set);

/* Adds what is in `a` or in `b` to the empty set `out`. */
int group_set_unite(struct group_set *out, const struct group_set *a, const struct group_set *b);

/* Adds `other` to a set that stays normalised. On failure the set is as it was. */
int group_set_absorb(struct group_set *set, const struct group_set *other);

/* Adds what is in `a` and not in `b` to the empty set `out`. */
int group_set_subtract(struct group_set *out, const struct group_set *a, const struct group_set *b);

/* Removes every group below `lowest`. */
void group_set_drop_below(struct group_set *set, uint32_t lowest);

/* Returns the index of the first range that ends at or after `address`; may be `count`. */
size_t group_set_seek(const struct group_set *set, uint32_t address);

/* True if `address` is in the set. */
bool group_set_contains(const struct group_set *set, uint32_t address);

/* True if the set has this pair. */
bool group_set_contains_from(const struct group_set *set, uint32_t source, uint32_t group);

/* Returns a view of the ranges that have no source. They come first. */
struct group_set group_set_without_sources(const struct group_set *set);

/* Adds the groups of `set`, whatever their sources, to the empty set `out`. */
int group_set_flatten(struct group_set *out, const struct group_set *set);

/* True if any range has a source. */
static inline bool group_set_has_sources(const struct group_set *set) {
    return set->count > 0 && set->ranges[set->count - 1].source != SOURCE_ANY;
}

/* Returns the number of groups and pairs. */
uint64_t group_set_size(const struct group_set *set);

/* Gives a view of the next `size` addresses at most. Returns false at the end. */
bool group_set_next_slice(const struct group_set *set, struct group_cursor *cursor, uint32_t size,
                          struct group_set *slice);

/* Makes room for `ranges` in all, so that adding them cannot fail. */
int group_set_reserve(struct group_set *set, size_t ranges);

/* Frees `to`, gives it the contents of `from` and leaves `from` empty. */
void group_set_move(struct group_set *to, struct group_set *from);

/* Frees the contents and leaves the set empty. */
void group_set_clear(struct group_set *set);

/*
 * A set that grows by many small additions. It is a few sorted runs with nothing in common, which
 * are merged when they are of a like size, so an addition does not copy all that came before.
 */
#pragma once

#include "groups/group_set.h"

/* Zeroed, it is empty. */
struct group_pile {
    struct group_set *runs;
    size_t count, capacity;
};

/* Appends to `out` the groups of `slice` that the pile lacks. */
int group_pile_sift(const struct group_pile *pile, const struct group_set *slice,
                    struct group_set *out);

/* Makes sure that the next group_pile_add() can be done. */
int group_pile_reserve(struct group_pile *pile);

/* Moves groups that the pile lacks into it, and leaves `groups` empty. */
void group_pile_add(struct group_pile *pile, struct group_set *groups);

/* Adds what is in `pile` and not in `groups` to the empty pile `rest`. */
int group_pile_subtract(struct group_pile *rest, const struct group_pile *pile,
                        const struct group_set *groups);

/* Counts the ranges that it keeps. */
size_t group_pile_ranges(const struct group_pile *pile);

/* Frees the contents. */
void group_pile_clear(struct group_pile *pile);

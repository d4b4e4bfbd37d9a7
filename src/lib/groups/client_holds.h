/*
 * A set that is changed in many small steps. It is a few sorted runs, and holds the groups that are
 * in an odd number of them. So a step only adds a run, whether it puts groups in or takes them out.
 * Runs of a like size are merged, which keeps their number logarithmic.
 */
#pragma once

#include "lib/groups/group_set.h"

/* Zeroed, it is empty. */
struct group_pile {
    struct group_set *runs;
    size_t count, capacity;

    /* The merge of the last two runs, while it is under way. */
    struct group_set merged;
    size_t edges_done[2];
};

/* True if the pile has this group or pair. */
bool group_pile_contains(const struct group_pile *pile, uint32_t source, uint32_t group);

/* Makes sure that the next group_pile_toggle() can be done. */
int group_pile_reserve(struct group_pile *pile);

/* Puts in those of `groups` that the pile lacks, takes out the others, and empties `groups`. */
void group_pile_toggle(struct group_pile *pile, struct group_set *groups);

/*
 * Merges about `size` ranges of the runs that are due for it, or with `all` of any runs. Returns
 * true while more remains, and must then be called again before the next toggle. For want of memory
 * the runs stay apart, which is only slower.
 */
bool group_pile_merge_some(struct group_pile *pile, bool all, size_t size);

/* Counts the ranges that it keeps. */
size_t group_pile_ranges(const struct group_pile *pile);

/* Frees the contents. */
void group_pile_clear(struct group_pile *pile);

/*
 * A set that is changed in many small steps. It is a few sorted runs, and holds the groups that are
 * in an odd number of them. So a step only adds a run, whether it puts groups in or takes them out.
 * Runs of a like size are merged, which keeps their number logarithmic.
 */
#pragma once

#include "lib/groups/group_set.h"

/* Zeroed, it is empty. */
struct client_holds {
    struct group_set *runs;
    size_t count, capacity;

    /* The merge of the last two runs, while it is under way. */
    struct group_set merged;
    size_t edges_done[2];
};

/* True if it has this group or pair. */
bool client_holds_contains(const struct client_holds *holds, uint32_t source, uint32_t group);

/* Makes sure that the next client_holds_toggle() can be done. */
int client_holds_reserve(struct client_holds *holds);

/* Puts in those of `groups` that it lacks, takes out the others, and empties `groups`. */
void client_holds_toggle(struct client_holds *holds, struct group_set *groups);

/*
 * Merges about `size` ranges of the runs that are due for it, or with `all` of any runs. Returns
 * true while more remains, and must then be called again before the next toggle. For want of memory
 * the runs stay apart, which is only slower.
 */
bool client_holds_merge_some(struct client_holds *holds, bool all, size_t size);

/* Counts the ranges that it keeps. */
size_t client_holds_ranges(const struct client_holds *holds);

/* Frees the contents. */
void client_holds_clear(struct client_holds *holds);

/* How many sources each group has in a set, worked out from the ends of its ranges alone. */
#pragma once

#include "lib/groups/group_set.h"

/* Zeroed, it is empty. */
struct group_cover {
    struct group_set firsts, lasts; /* the ends of the ranges, each in ascending order */
    struct group_set groups;        /* those that have a source */
};

/* Fills an empty cover from the pairs of `set`. It sorts, which takes long for millions. */
int group_cover_make(struct group_cover *cover, const struct group_set *set);

/* Counts the sources of a group. */
size_t group_cover_sources(const struct group_cover *cover, uint32_t group);

/* Returns a group that has more than `limit` sources, or 0. */
uint32_t group_cover_find_crowded(const struct group_cover *cover, size_t limit);

/* Frees the contents. */
void group_cover_clear(struct group_cover *cover);

/* How many sources each group has in a set, worked out from the ends of its ranges alone. */
#pragma once

#include "lib/groups/group_text.h"

/* Zeroed, it is empty. */
struct source_counts {
    struct group_set firsts, lasts; /* the ends of the ranges, each in ascending order */
    struct group_set groups;        /* those that have a source */
};

/* Fills empty counts from the pairs of `set`. It sorts, which takes long for millions. */
int source_counts_make(struct source_counts *counts, const struct group_set *set);

/* Counts the sources of a group. */
size_t source_counts_of(const struct source_counts *counts, uint32_t group);

/* Returns a group that has more than `limit` sources, or 0. */
uint32_t source_counts_find_over_limit(const struct source_counts *counts, size_t limit);

/* Refuses a set in which some group has more sources than GROUP_SOURCES_MAX. */
int source_counts_check(const struct group_set *set, struct error *error);

/* Frees the contents. */
void source_counts_clear(struct source_counts *counts);

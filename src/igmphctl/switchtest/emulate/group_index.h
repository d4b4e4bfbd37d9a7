/* Numbers the groups of a set from 0, whatever their sources. 224.0.0.1 is left out. */
#pragma once

#include "lib/groups/group_set.h"

#define NO_GROUP UINT32_MAX

/* Zeroed, it is empty. */
struct group_index {
    struct group_set all;
    struct group_range *memberships; /* of one group each, ordered by group and source */
    uint32_t *starts;                /* where each group's are, and where the last group's end */
    uint32_t count;
};

/* Fills an empty index. The caller has bounded the size of the set. */
int group_index_make(struct group_index *index, const struct group_set *groups);

/* Returns the number of a group, or NO_GROUP. */
uint32_t group_index_find(const struct group_index *index, uint32_t group);

/* Returns a view of one group with its sources. */
static inline struct group_set group_index_at(const struct group_index *index, uint32_t number) {
    return (struct group_set){index->memberships + index->starts[number],
                              index->starts[number + 1] - index->starts[number]};
}

/* Frees the contents. */
void group_index_clear(struct group_index *index);

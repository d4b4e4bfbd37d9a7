/* Sums up the holds that were added or released slice by slice, for one entry in the log. */
#pragma once

#include "lib/base/log.h"
#include "lib/groups/group_set.h"

/* Zeroed, it has seen nothing. */
struct hold_log {
    uint64_t groups;
    struct group_range first[LOG_GROUPS_MAX];
    size_t first_count;
};

/* Takes a slice in. */
void hold_log_add(struct hold_log *log, const struct group_set *slice);

/* Writes the entry, if there was any group. `persisting` of them still have other holds. */
void hold_log_write(struct hold_log *log, struct log_fields fields, const char *holder,
                    uint64_t persisting);

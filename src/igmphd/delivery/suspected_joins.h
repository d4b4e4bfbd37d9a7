/*
 * The groups that another program may hold without the link knowing, because we withheld the
 * kernel's report or our own join made one needless. A later reading of the kernel's memberships
 * settles each suspicion.
 */
#pragma once

#include "lib/groups/table.h"

/* The value of an entry. Its deadline is the number of readings that had begun when it arose. */
struct suspected_join {
    uint32_t source;     /* the address from which ... */
    uint8_t report_type; /* ... this report was withheld; 0 if none is known to have been */
    bool any_source;     /* we held the group itself, and not only pairs */
};

/* Notes a suspected join, or merges it with that of its group. False if memory is short. */
bool suspected_joins_add(struct table *suspected_foreign_joins, uint32_t group,
                         struct suspected_join suspected, uint32_t readings);

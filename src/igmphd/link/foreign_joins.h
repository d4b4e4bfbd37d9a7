/*
 * Finds out which groups other programs on this host have joined through the kernel, and which
 * its guests have.
 *
 * The kernel prints its lists a page at a time and resumes by position, so a leave between two
 * pages makes it skip a row. Our own leaves therefore wait while a reading is under way, and one
 * that another program has torn is made again.
 */
#pragma once

#include "igmphd/link/managed_link.h"

/* Sets up what the managed links share for it. */
void foreign_joins_start(struct link_manager *manager);

/* Frees that. */
void foreign_joins_stop(struct link_manager *manager);

/* Updates the foreign joins of all managed links. Returns false if it has to be called again. */
bool foreign_joins_read(struct link_manager *manager);

/* How often whatever waits for a reading to end should look. */
#define FOREIGN_JOINS_POLL_MS 2

/* True while no kernel membership may be left. */
static inline bool foreign_joins_are_being_read(const struct link_manager *manager) {
    return manager->foreign_joins.file != NULL;
}

/* True if another program may want a pair or, for SOURCE_ANY, anything of the group. */
bool foreign_joins_want(const struct managed_link *managed, uint32_t group, uint32_t source);

/* True if no leave for that may be sent, because another program or a guest may want it. */
bool foreign_joins_forbid_leave(const struct managed_link *managed, uint32_t group,
                                uint32_t source);

/* False if the kernel has reported the other programs' joins of a group whatever pairs we held. */
bool foreign_joins_may_hide_behind_pairs(const struct managed_link *managed, uint32_t group);

/* Forgets a managed link that is being freed. */
void foreign_joins_forget(struct managed_link *managed);

/*
 * Finds out which static entries the links' filters have. The kernel prints all links at once,
 * which can take a large part of a second, so one reading serves many managed links and is done in
 * slices.
 */
#pragma once

#include "igmphd/link/managed_link.h"

/* Sets up the tasks that read and audit. */
void filter_snapshot_start(struct link_manager *manager);

/* Frees what filter_snapshot_start() made. */
void filter_snapshot_stop(struct link_manager *manager);

/* Drops a snapshot that is too old, or compares a fresh one with the entries that we rely on. */
void filter_snapshot_take_in(struct managed_link *managed);

/* Returns 1 if filter.snapshot can be used now. At 0, the managed link is run again when it can. */
int filter_snapshot_get(struct managed_link *managed);

/* Reads for every managed link with work to do, however long that takes. */
void filter_snapshot_read_now(struct link_manager *manager);

/* Looks for entries that somebody else has removed, unless it did so a moment ago. */
void filter_snapshot_audit(struct link_manager *manager);

/* Has an audit done within a second, at a cost that a flood of calls cannot raise. */
void filter_snapshot_audit_soon(struct link_manager *manager);

/* True while a managed link waits for a reading. */
static inline bool filter_snapshot_is_awaited(const struct managed_link *managed) {
    return managed->filter.snapshot_state == SNAPSHOT_ASKED ||
           managed->filter.snapshot_state == SNAPSHOT_BEING_READ;
}

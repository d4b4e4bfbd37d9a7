/*
 * Finds the sources that our sockets hold and the kernel has lost, and has them joined again.
 *
 * The kernel counts the sockets of each source. A join that it lost on a link that was down, by
 * whichever program, is still taken off that count when it ends, and so ends ours.
 */
#pragma once

#include "igmphd/delivery/delivery.h"

/* True if an audit should begin. */
static inline bool delivery_audit_is_due(const struct delivery *delivery) {
    return delivery->audit_owed && delivery->held_pairs > 0 && !delivery->frozen;
}

/* Begins one if it is due, just before the kernel's list of sources is read. */
void delivery_audit_begin(struct delivery *delivery);

/* Notes a pair that the kernel lists. */
void delivery_audit_note(struct delivery *delivery, uint32_t group, uint32_t source);

/* Ends it. Unless the list was read whole, nothing is concluded. */
void delivery_audit_end(struct delivery *delivery, bool whole);

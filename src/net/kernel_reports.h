/* Judges the reports that the kernel wants to send: are they for us, or for another program? */
#pragma once

#include "igmp/relay.h"
#include "net/delivery.h"

/*
 * True if a record that the kernel wants to send is the result of our own membership. The kernel
 * repeats a leave as often as the querier says, so a group is remembered until they stop coming.
 * `source` is as in relay_withholds. `covered` says that our reports ask for any source anyway.
 */
bool kernel_reports_are_ours(struct delivery *delivery, const struct group_record *record,
                             uint32_t source, bool covered, uint64_t now_ms);

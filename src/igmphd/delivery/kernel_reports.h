/* Judges the reports that the kernel wants to send: are they for us, or for another program? */
#pragma once

#include "igmphd/delivery/delivery.h"
#include "lib/igmp/records.h"

enum report_cause {
    CAUSE_FOREIGN,
    CAUSE_OURS,
    CAUSE_UNKNOWN, /* a report of version 1 or 2, which asks for more than our sources */
};

/*
 * Says whose membership a record is the result of. The kernel repeats a leave as often as the
 * querier says, so a group is remembered until they stop coming. `source` is as in relay_judge.
 * `covered` says that our reports ask for any source anyway.
 */
enum report_cause kernel_reports_cause(struct delivery *delivery, const struct group_record *record,
                                       uint32_t source, bool covered, uint64_t now_ms);

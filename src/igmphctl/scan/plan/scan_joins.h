/* The joins of a scan within its present phase: when the budget allows one, and when it is over. */
#pragma once

#include "igmphctl/scan/plan/scan_plan.h"

#define SCAN_LISTEN_S CYCLE_QUIET_S /* in which a stream that comes unasked shows itself */
#define SCAN_STOPPED_S 0.6          /* of silence, after which media have stopped */
#define SCAN_DELAY_MAX_S 10.0       /* of the switch's, that a scan adapts to */

/* Brings the budget up to this time. */
void scan_joins_advance(struct scan_plan *plan, double now_s);

/* Adds the joins that are over to `leaves`. Gives whether any is still waiting for its stream. */
int scan_joins_end(struct scan_plan *plan, struct group_set *leaves, bool *is_waiting);

/* Adds as many of the next targets to `joins` as the budget allows, with controls among them. */
int scan_joins_make(struct scan_plan *plan, struct group_set *joins);

/* Returns a channel that can serve as a control now, or NULL. */
const struct scan_candidate *scan_joins_choose_control(const struct scan_plan *plan);

/* Joins it. Returns 1, or 0 if it has to wait for the budget. */
int scan_joins_make_control(struct scan_plan *plan, const struct scan_candidate *control,
                            struct group_set *joins);

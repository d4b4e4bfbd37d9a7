/* What the scan of a range has found, what is gone, and how far that can be trusted. */
#pragma once

#include "igmphctl/scan/plan/scan_plan.h"
#include "lib/lists/list.h"

#include <jansson.h>

/* Sets the fields of `results`. The indexed `list` has the names, and the channels to be checked.
 */
int range_results_fill(json_t *results, struct scan_plan *plan, const struct list *list,
                       const char *interface);

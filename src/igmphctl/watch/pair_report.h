/* A pair, as top and watch tell of it. */
#pragma once

#include "igmphctl/watch/table/watched_pair.h"
#include "lib/base/error.h"

#include <jansson.h>

/* Adds the fields of a pair, and returns the object. `name` may be NULL. */
json_t *pair_report_add(json_t *object, const struct pair_status *status, const char *name);

/* Returns a line on its state. */
struct error pair_report_line(const struct pair_status *status, const char *name);

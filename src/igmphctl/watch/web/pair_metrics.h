/* The metrics of pairs. */
#pragma once

#include "igmphctl/watch/web/snapshot.h"

/* Prints them in the text format of Prometheus. */
void pair_metrics_print(FILE *out, const struct snapshot *snapshot);

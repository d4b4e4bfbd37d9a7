/* The metrics of the streams and channels. */
#pragma once

#include "igmphctl/watch/web/snapshot.h"

/* Prints them in the text format of Prometheus. */
int stream_metrics_print(FILE *out, const struct snapshot *snapshot);

/* The metrics of the streams and channels. */
#pragma once

#include "igmphctl/watch/web/snapshot.h"

/* Prints them in the text format of Prometheus. */
int stream_metrics_print(FILE *out, const struct snapshot *snapshot);

/* Prints the labels of a channel or a stream, without the closing brace. */
void stream_metrics_print_labels(FILE *out, const struct link_label *link,
                                 const struct channel *labels);

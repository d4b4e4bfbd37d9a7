/* What the page loads: each channel with its streams and its last day. It is no public format. */
#pragma once

#include "igmphctl/watch/web/snapshot.h"

/* Prints that as one object. */
int channels_json_print(FILE *out, const struct snapshot *snapshot);

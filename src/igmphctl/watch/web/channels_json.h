/* What the page is told of the channels as they are now. */
#pragma once

#include "igmphctl/watch/web/snapshot.h"

#include <jansson.h>

/* Returns what the page calls a link. With its address, that tells a channel from all others. */
json_t *channels_json_link(const struct link_label *link);

/* Returns what the page finds the channel of a leg by. */
json_t *channels_json_leg(enum leg leg, const char *address, const struct link_label *link);

/* Prints all channels. */
int channels_json_print(FILE *out, const struct snapshot *snapshot);

/* Prints the counters and the services of one channel, or {} if there is no such channel. */
int channels_json_print_one(FILE *out, const struct snapshot *snapshot, const char *address,
                            const char *link);

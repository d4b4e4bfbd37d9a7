/* The channels that a scan has found, in JSON, and from that as a playlist and as a table. */
#pragma once

#include "lib/groups/channel.h"
#include "lib/groups/group_text.h"

#include <jansson.h>

/* Returns the fields that every channel has. `from` has sent its datagrams, or announced it. */
json_t *found_channel_describe(struct channel channel, bool is_rtp, uint32_t from);

/* Returns a list of such channels as M3U, for the caller to free; or NULL. */
char *found_channels_format_m3u(const json_t *channels);

/* Prints them as a table. */
void found_channels_print_table(const json_t *channels);

/* Returns a channel's address as it is typed. */
struct groups_text found_channel_address(const json_t *channel);

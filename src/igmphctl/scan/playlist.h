/* The channels that a scan has found, in JSON, and from that as a playlist and as a table. */
#pragma once

#include "lib/groups/channel.h"
#include "lib/groups/group_text.h"

#include <jansson.h>

/* Returns the fields that every channel has. `from` has sent its datagrams, or announced it. */
json_t *playlist_describe(struct channel channel, bool is_rtp, uint32_t from);

/* Returns a list of such channels as M3U, for the caller to free; or NULL. */
char *playlist_format(const json_t *channels);

/* Prints them as a table. */
void playlist_print_table(const json_t *channels);

/* Returns a channel's address as it is typed. */
struct groups_text playlist_address(const json_t *channel);

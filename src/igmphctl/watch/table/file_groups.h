/*
 * The groups of a capture file, which count as joined when a packet comes. The channels of a list
 * start on link 0, that of frames without tags. Each moves to the first link on which it arrives,
 * and every further link gets a channel of its own.
 */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* Adds the group of a packet to its link. Returns NULL if it is not wanted, or past the limit. */
struct watched_group *file_groups_add(struct channel_table *table, size_t link,
                                      const struct captured_packet *packet);

/* Gives a group the channels that a packet matches, if it lacks them. */
void file_groups_add_channels(struct channel_table *table, struct watched_group *group,
                              const struct captured_packet *packet);

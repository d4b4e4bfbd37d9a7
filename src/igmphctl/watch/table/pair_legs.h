/* Finds the channels that are the legs of pairs. A pair is watched while both its legs are. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* Takes the pairs of a listing, and parts all legs from their channels. */
int pair_legs_relist(struct channel_table *table, const struct group_listing *listing);

/* Gives the channels of a group to the legs that they match. Match its streams afterwards. */
int pair_legs_attach(struct channel_table *table, struct watched_group *group, double now_s);

/* Stops watching the pairs that lack a leg, now that every group has been attached. */
void pair_legs_leave(struct channel_table *table, double now_s);

/* Lets each leg in a group change to a sounder channel. */
void pair_legs_choose(const struct watched_group *group);

/* Returns the first leg of a watched pair that a channel stands for, or NULL. */
const struct watched_leg *pair_legs_of(const struct watched_channel *channel);

/* Frees the pairs that have been left for long, or with `frees_all` every pair. */
void pair_legs_forget(struct channel_table *table, bool frees_all);

/* The groups and channels that are to be watched, as the daemon or a list has them. */
#pragma once

#include "igmphctl/watch/table/watched_pair.h"

#define WATCH_GROUPS_MAX 262144U
#define WATCH_CHANNELS_MAX 2097152U

struct listed_group {
    char interface[LINK_NAME_SIZE];
    uint32_t group;
    size_t first_source, source_count;   /* its part of `sources`; none stands for any source */
    size_t first_channel, channel_count; /* its part of `channels` */
};

struct listed_pair {
    struct pair_key key;
    char interfaces[PAIR_LEGS][LINK_NAME_SIZE]; /* each may be empty */
};

/* Zeroed, it is empty. The names of its channels still belong to their lists. */
struct group_listing {
    struct listed_group *groups;
    size_t count, capacity;
    uint32_t *sources;
    size_t source_count, source_capacity;
    struct channels channels;
    struct listed_pair *pairs; /* also those whose legs are not among the channels */
    size_t pair_count, pair_capacity;
};

/* Appends a group that is not there yet. */
int group_listing_add(struct group_listing *listing, const char *interface, uint32_t group);

/* Adds a source to the last group, which then counts no others. They must come in order. */
int group_listing_add_source(struct group_listing *listing, uint32_t source);

/* Gives the last group its normalised channels. */
int group_listing_add_channels(struct group_listing *listing, const struct channels *channels);

/* Appends a pair, which may be there already. */
int group_listing_add_pair(struct group_listing *listing, const struct listed_pair *pair);

/* Makes one pair of those that have one key. Call it after the last has been added. */
void group_listing_finish_pairs(struct group_listing *listing);

/* Frees the contents. */
void group_listing_clear(struct group_listing *listing);

#include "igmphctl/watch/table/group_listing.h"

int group_listing_add(struct group_listing *listing, const char *interface, uint32_t group) {
    struct listed_group added = {.group = group,
                                 .first_source = listing->source_count,
                                 .first_channel = listing->channels.count};
    snprintf(added.interface, sizeof(added.interface), "%s", interface);
    return listing->count == WATCH_GROUPS_MAX
               ? -E2BIG
               : ARRAY_APPEND(listing->groups, listing->count, listing->capacity, added);
}

int group_listing_add_source(struct group_listing *listing, uint32_t source) {
    if (ARRAY_APPEND(listing->sources, listing->source_count, listing->source_capacity, source) < 0)
        return -ENOMEM;
    listing->groups[listing->count - 1].source_count++;
    return 0;
}

int group_listing_add_channels(struct group_listing *listing, const struct channels *channels) {
    if (listing->channels.count + channels->count > WATCH_CHANNELS_MAX)
        return -E2BIG;
    FOR_EACH (channel, channels->all, channels->count) {
        if (channels_add(&listing->channels, *channel) < 0)
            return -ENOMEM;
        listing->groups[listing->count - 1].channel_count++;
    }
    return 0;
}

int group_listing_add_pair(struct group_listing *listing, const struct listed_pair *pair) {
    return listing->pair_count == WATCH_GROUPS_MAX
               ? -E2BIG
               : ARRAY_APPEND(listing->pairs, listing->pair_count, listing->pair_capacity, *pair);
}

static int compare_pairs(const void *a, const void *b) {
    return pair_key_compare(&((const struct listed_pair *)a)->key,
                            &((const struct listed_pair *)b)->key);
}

/* With Leg=, each section knows the interface of just one leg. */
void group_listing_finish_pairs(struct group_listing *listing) {
    struct listed_pair *kept = NULL;
    util_sort(listing->pairs, listing->pair_count, sizeof(*listing->pairs), compare_pairs);
    FOR_EACH (pair, listing->pairs, listing->pair_count) {
        if (!kept || compare_pairs(kept, pair) != 0)
            *(kept = kept ? kept + 1 : pair) = *pair;
        for (size_t leg = 0; leg < PAIR_LEGS; leg++)
            if (!kept->interfaces[leg][0])
                memmove(kept->interfaces[leg], pair->interfaces[leg], LINK_NAME_SIZE);
    }
    listing->pair_count = kept ? (size_t)(kept - listing->pairs) + 1 : 0;
}

void group_listing_clear(struct group_listing *listing) {
    free(listing->pairs);
    free(listing->groups);
    free(listing->sources);
    channels_clear(&listing->channels);
    *listing = (struct group_listing){0};
}

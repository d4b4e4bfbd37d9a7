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

void group_listing_clear(struct group_listing *listing) {
    free(listing->groups);
    free(listing->sources);
    channels_clear(&listing->channels);
    *listing = (struct group_listing){0};
}

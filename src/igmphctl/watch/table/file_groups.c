#include "igmphctl/watch/table/file_groups.h"

#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/pair_legs.h"

struct watched_group *file_groups_add(struct channel_table *table, size_t link,
                                      const struct captured_packet *packet) {
    const struct group_set *named = table->settings.named;
    if (named && !group_set_contains(named, packet->group) &&
        !group_set_contains_from(named, packet->source, packet->group))
        return NULL;
    struct watched_group *group = table->count < 2 * table->listed_groups + WATCH_STREAMS_MAX
                                      ? channel_table_add(table, link, packet->group)
                                      : NULL;
    if (group)
        channel_table_join(table, group, packet->time_s);
    else
        table->packets_past_limit += packet->packets;
    return group;
}

/* Returns false if the group has the channel already. */
static bool add_channel(struct channel_table *table, struct watched_group *group,
                        struct watched_channel **listed, double time_s) {
    struct watched_channel *const like = listed ? *listed : &(struct watched_channel){0};
    if (table->channel_count >= 2 * table->listed_channels + WATCH_STREAMS_MAX)
        return false;
    struct watched_channel **own = channel_match_add(table, group, like->source, like->port);
    if (!own || (*own)->left_s == 0)
        return false;
    (*own)->clock = like->clock;
    for (size_t i = (*own)->name_count; i < like->name_count; i++)
        watched_channel_add_name(*own, like->names[i]);
    if (listed && like->left_s == 0 && like->liveness.seen_s == 0 && like->stream_count == 0) {
        *listed = *own;
        *own = like;
    } else {
        watched_channel_watch(*own, time_s);
    }
    return true;
}

void file_groups_add_channels(struct channel_table *table, struct watched_group *group,
                              const struct captured_packet *packet) {
    const struct watched_group *listed = channel_table_find(table, 0, group->group);
    struct watched_channel *matches[WATCH_MATCHES + 1] = {NULL};
    bool has_added = false;
    if (listed && listed->channel_count > 0)
        channel_match(listed, packet->source, packet->port, true, matches);
    else
        has_added = add_channel(table, group, NULL, packet->time_s);
    for (struct watched_channel *const *match = matches; *match; match++)
        has_added |=
            add_channel(table, group, channel_match_find(listed, (*match)->source, (*match)->port),
                        packet->time_s);
    if (!has_added)
        return;
    pair_legs_attach(table, group, packet->time_s);
    channel_match_streams(group);
}

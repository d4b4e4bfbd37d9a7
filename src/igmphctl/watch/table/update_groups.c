/* Applies what differs in a new listing. What is left keeps its totals for another join. */
#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/pair_legs.h"
#include "igmphctl/watch/table/stream_states.h"

#include <math.h>

/* A group, and what it should have from now on. */
struct group_update {
    struct channel_table *table;
    struct watched_group *group;
    const struct channel *channels;
    size_t channel_count;
    double now_s;
};

static void announce_leave(const struct group_update *update, const struct watched_stream *stream,
                           const struct watched_channel *channel) {
    channel_table_announce(update->table,
                           (struct state_change){update->group, stream, channel,
                                                 stream ? stream->announced : channel->announced,
                                                 update->table->clock.counted_s, .is_leave = true});
}

/* Nothing is asked for meanwhile, so nothing is lost or silent until it is joined again. */
static void update_streams(const struct group_update *update) {
    const struct watched_group *group = update->group;
    for (size_t i = 0; i < group->stream_count; i++) {
        struct watched_stream *stream = group->streams[i];
        const bool is_wanted =
            group->left_s == 0 && channel_match_source(update->table, group, stream->source);
        if (is_wanted && stream->left_s > 0) {
            liveness_watch(&stream->record.liveness, update->now_s);
            stream->announced = STATE_UNKNOWN;
            stream->left_s = 0;
        } else if (!is_wanted && stream->left_s == 0) {
            payload_interrupt(&stream->record.payload);
            stream_states_settle(update->table, group, stream, INFINITY);
            stream_record_add_pauses(&stream->record, &stream->stats);
            announce_leave(update, stream, NULL);
            stream->left_s = update->now_s;
        }
    }
}

static int compare_to_listed(const void *key, const void *item) {
    const struct watched_channel *channel = key;
    const struct channel *listed = item;
    return channel->source != listed->source ? COMPARE(channel->source, listed->source)
                                             : COMPARE(channel->port, listed->port);
}

static void leave_channels(const struct group_update *update) {
    FOR_EACH_WATCHED (channel, update->group->channels, update->group->channel_count) {
        if (update->channel_count > 0 && bsearch(channel, update->channels, update->channel_count,
                                                 sizeof(struct channel), compare_to_listed))
            continue;
        if (channel->stream_count == 0)
            announce_leave(update, NULL, channel);
        if (update->table->settings.is_recorded)
            watched_channel_note_watch(channel);
        channel->left_s = update->now_s;
    }
}

/* The listed channels of one address differ only in their names. */
static int join_channels(const struct group_update *update) {
    struct watched_channel *channel = NULL;
    const char *first_name = NULL;
    update->group->name = NULL;
    FOR_EACH (listed, update->channels, update->channel_count) {
        if (!channel || compare_to_listed(channel, listed) != 0) {
            struct watched_channel **place =
                channel_match_add(update->table, update->group, listed->source, listed->port);
            if (!place)
                return -ENOMEM;
            channel = *place;
            watched_channel_clear_names(channel);
            channel->clock = listed->clock;
        }
        if (channel->left_s > 0)
            watched_channel_watch(channel, update->now_s);
        if (watched_channel_add_name(channel, listed->name) < 0)
            return -ENOMEM;
        if (channel_first_name(first_name, listed->name) != first_name) {
            first_name = listed->name;
            update->group->name = channel->names[channel->name_count - 1];
        }
    }
    return 0;
}

static bool has_same_channels(const struct group_update *update) {
    size_t listed = 0;
    FOR_EACH_WATCHED (channel, update->group->channels, update->group->channel_count) {
        const size_t first = listed;
        while (listed < update->channel_count &&
               compare_to_listed(channel, &update->channels[listed]) == 0)
            listed++;
        if (listed == first)
            return false;
    }
    return listed == update->channel_count;
}

static int update_group(const struct group_update *update) {
    const struct watched_group *group = update->group;
    update_streams(update);
    if (!has_same_channels(update)) {
        /* What is missing by now belongs to the channels that were watched until now. */
        FOR_EACH_WATCHED (stream, group->streams, group->stream_count)
            stream_states_settle(update->table, group, stream, INFINITY);
        leave_channels(update);
    }
    int r = join_channels(update);
    if (r == 0)
        r = pair_legs_attach(update->table, update->group, update->now_s);
    channel_match_streams(update->group);
    return r;
}

static int set_sources(struct watched_group *group, const struct group_listing *listing,
                       const struct listed_group *listed) {
    const size_t bytes = listed->source_count * sizeof(uint32_t);
    uint32_t *sources = bytes > 0 ? malloc(bytes) : NULL;
    if (bytes > 0 && !sources)
        return -ENOMEM;
    free(group->joined);
    group->joined =
        sources ? memcpy(sources, listing->sources + listed->first_source, bytes) : NULL;
    group->joined_count = (uint32_t)listed->source_count;
    return 0;
}

/* A link that has no group any more gives up its place. */
static int find_link(struct channel_table *table, const char *interface, size_t *link) {
    struct link_label label = {0};
    size_t unused = table->link_count;
    snprintf(label.name, sizeof(label.name), "%s", interface);
    for (*link = 0; *link < table->link_count; ++*link) {
        if (strcmp(table->links[*link].label.name, interface) == 0)
            return 0;
        unused = table->links[*link].group_count == 0 ? *link : unused;
    }
    if ((*link = unused) == table->link_count)
        return channel_table_add_link(table, &label);
    table->links[unused] = (struct watched_link){label};
    return 0;
}

static int apply_listed(struct channel_table *table, const struct group_listing *listing,
                        const struct listed_group *listed, size_t link, double now_s) {
    struct watched_group *group = channel_table_find(table, link, listed->group);
    if ((!group && !(group = channel_table_add(table, link, listed->group))) ||
        set_sources(group, listing, listed) < 0)
        return -ENOMEM;
    if (group->left_s > 0)
        channel_table_join(table, group, now_s);
    group->is_listed = true;
    return update_group(&(struct group_update){
        table, group,
        listed->channel_count > 0 ? &listing->channels.all[listed->first_channel] : NULL,
        listed->channel_count, now_s});
}

int channel_table_update(struct channel_table *table, const struct group_listing *listing,
                         double now_s) {
    size_t link = 0;
    int r = pair_legs_relist(table, listing);
    for (size_t i = 0; r == 0 && i < listing->count; i++) {
        const struct listed_group *listed = &listing->groups[i];
        if (i == 0 || strcmp(listed[-1].interface, listed->interface) != 0)
            r = find_link(table, listed->interface, &link);
        r = r < 0 ? r : apply_listed(table, listing, listed, link, now_s);
    }
    FOR_EACH (group, table->groups, table->count) {
        if (r == 0 && !group->is_listed && group->left_s == 0) {
            group->left_s = now_s;
            group->meter = (struct rate_meter){0};
            table->links[group->link].joined_count--;
            update_group(&(struct group_update){table, group, .now_s = now_s});
        }
        group->is_listed = false;
    }
    pair_legs_leave(table, now_s);
    table->listed_groups = listing->count;
    table->listed_channels = listing->channels.count;
    return r;
}

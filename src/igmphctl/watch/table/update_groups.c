/* Carries what is known over to a new list of the memberships. */
#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/channel_states.h"

static struct watched_channel *find_same(const struct channel_table *old,
                                         const struct watched_group *known,
                                         const struct channel *channel) {
    struct watched_channel *found = NULL;
    struct channel_matches matches = channel_match(old, known, channel->source, channel->port);
    for (struct watched_channel *match; (match = channel_match_next(&matches));)
        if (!found && matches.form == 1 && !match->is_inherited)
            found = match;
    return found;
}

/* Nothing was asked for meanwhile, so nothing was lost or silent. */
static void resume(struct liveness *liveness, enum stream_state *announced, double now_s) {
    liveness->state = liveness->is_out ? STATE_SILENT : STATE_UNKNOWN;
    *announced = STATE_UNKNOWN;
    liveness->watched_s = now_s;
    liveness->empty_samples = 0;
}

static void inherit_channels(struct channel_table *table, const struct watched_group *group,
                             const struct channel_table *old, const struct watched_group *known) {
    for (size_t i = group->first_channel; i < group->first_channel + group->channel_count; i++) {
        struct watched_channel *channel = &table->channels[i];
        struct watched_channel *before = find_same(old, known, &channel->channel);
        if (!before)
            continue;
        channel->liveness = before->liveness;
        channel->first_watched_s = before->first_watched_s;
        channel->announced = before->announced;
        channel->has_new_stream = before->has_new_stream;
        channel->incidents = before->incidents;
        before->incidents = (struct incidents){0};
        before->is_inherited = true;
    }
}

static void inherit_group(struct channel_table *table, struct watched_group *group,
                          const struct channel_table *old, struct watched_group *known) {
    group->streams = known->streams;
    group->stream_count = known->stream_count;
    group->stream_capacity = known->stream_capacity;
    group->meter = known->meter;
    group->seen_s = known->seen_s;
    group->watched_s = known->watched_s;
    group->source_count = known->source_count;
    memcpy(group->sources, known->sources, sizeof(group->sources));
    table->stream_count += known->stream_count;
    known->streams = NULL;
    known->stream_count = 0;
    inherit_channels(table, group, old, known);
    known->is_inherited = true;
}

static void join_again(struct channel_table *table, struct watched_group *group) {
    const double now_s = table->clock.counted_s;
    group->watched_s = now_s;
    for (size_t i = 0; i < group->stream_count; i++) {
        payload_interrupt(&group->streams[i]->record.payload);
        resume(&group->streams[i]->record.liveness, &group->streams[i]->announced, now_s);
    }
    for (size_t i = group->first_channel; i < group->first_channel + group->channel_count; i++)
        resume(&table->channels[i].liveness, &table->channels[i].announced, now_s);
}

static void announce_leave(const struct channel_table *old, const struct watched_group *group) {
    struct state_change change = {group, .time_s = old->clock.counted_s, .is_leave = true};
    for (size_t i = 0; i < group->stream_count; i++) {
        change.stream = group->streams[i];
        change.before = change.stream->announced;
        old->settings.on_change(old->settings.context, old, change);
    }
    change.stream = NULL;
    for (size_t i = group->first_channel; i < group->first_channel + group->channel_count; i++) {
        change.channel = &old->channels[i];
        change.before = change.channel->announced;
        if (change.channel->stream_count == 0)
            old->settings.on_change(old->settings.context, old, change);
    }
}

/* A link that is made anew, or a hold that is renewed late, must not cost a night's record. */
static void keep_left(struct channel_table *table, const struct channel_table *old,
                      struct watched_group *known) {
    const double left_s = known->left_s > 0 ? known->left_s : old->clock.counted_s;
    if (table->left_count == WATCH_LEFT_MAX || left_s + INCIDENTS_SPAN_S < old->clock.counted_s ||
        known->seen_s == 0 ||
        channel_table_add(table, old->links[known->link].name, known->group) < 0)
        return;
    struct watched_group *group = &table->groups[table->count - 1];
    table->left_count++;
    group->left_s = left_s;
    for (size_t i = known->first_channel; i < known->first_channel + known->channel_count; i++)
        channel_table_add_channels(table, &(struct channels){&old->channels[i].channel, 1});
    inherit_group(table, group, old, known);
}

static void inherit_link(struct channel_table *table, size_t link, struct channel_table *old,
                         size_t *next) {
    size_t old_link = old->link_count;
    for (size_t i = 0; i < old->link_count; i++)
        old_link = strcmp(old->links[i].name, table->links[link].name) == 0 ? i : old_link;
    if (old_link < old->link_count)
        table->links[link].drops_s = old->links[old_link].drops_s;
    for (; *next < table->count && table->groups[*next].link == link; ++*next) {
        struct watched_group *group = &table->groups[*next];
        struct watched_group *known = channel_table_find(old, old_link, group->group);
        if (!known)
            continue;
        inherit_group(table, group, old, known);
        if (known->left_s > 0)
            join_again(table, group);
        channel_states_review(table, group);
    }
}

void channel_table_update(struct channel_table *table, struct channel_table *listed) {
    CLEANUP(channel_table_clear) struct channel_table old = *table;
    *table = *listed;
    *listed = (struct channel_table){listed->settings};
    table->settings = old.settings;
    table->clock = old.clock;
    table->packets_past_limit = old.packets_past_limit;
    table->fragments = old.fragments;
    old.fragments = (struct fragments){0};
    for (size_t link = 0, next = 0; link < table->link_count; link++)
        inherit_link(table, link, &old, &next);
    FOR_EACH (known, old.groups, old.count) {
        if (known->is_inherited)
            continue;
        if (known->left_s == 0 && old.settings.on_change)
            announce_leave(&old, known);
        if (old.settings.keeps_record)
            keep_left(table, &old, known);
    }
}

void channel_table_watch(struct channel_table *table, double now_s) {
    for (size_t i = 0; i < table->count; i++)
        if (table->groups[i].watched_s == 0)
            table->groups[i].watched_s = now_s;
    for (size_t i = 0; i < table->channel_count; i++)
        if (table->channels[i].first_watched_s == 0)
            table->channels[i].first_watched_s = table->channels[i].liveness.watched_s = now_s;
}

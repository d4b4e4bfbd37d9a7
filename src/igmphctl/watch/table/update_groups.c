/* Carries what is known over to a new list of the memberships. */
#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/channel_states.h"

static struct traffic_channel *find_same(const struct traffic *old,
                                         const struct traffic_group *known,
                                         const struct channel *channel) {
    struct traffic_channel *found = NULL;
    struct matches matches = traffic_match(old, known, channel->source, channel->port);
    for (struct traffic_channel *match; (match = traffic_match_next(&matches));)
        if (!found && matches.form == 1 && !match->is_inherited)
            found = match;
    return found;
}

/* Nothing was asked for meanwhile, so nothing was lost or silent. */
static void resume(struct condition *condition, enum state *announced, double now_s) {
    condition->state = condition->is_out ? STATE_SILENT : STATE_UNKNOWN;
    *announced = STATE_UNKNOWN;
    condition->watched_s = now_s;
    condition->empty_samples = 0;
}

static void inherit_channels(struct traffic *traffic, const struct traffic_group *group,
                             const struct traffic *old, const struct traffic_group *known) {
    for (size_t i = group->first_channel; i < group->first_channel + group->channel_count; i++) {
        struct traffic_channel *channel = &traffic->channels[i];
        struct traffic_channel *before = find_same(old, known, &channel->channel);
        if (!before)
            continue;
        channel->condition = before->condition;
        channel->first_watched_s = before->first_watched_s;
        channel->announced = before->announced;
        channel->has_new_stream = before->has_new_stream;
        channel->incidents = before->incidents;
        before->incidents = (struct incidents){0};
        before->is_inherited = true;
    }
}

static void inherit_group(struct traffic *traffic, struct traffic_group *group,
                          const struct traffic *old, struct traffic_group *known) {
    group->streams = known->streams;
    group->stream_count = known->stream_count;
    group->stream_capacity = known->stream_capacity;
    group->meter = known->meter;
    group->seen_s = known->seen_s;
    group->watched_s = known->watched_s;
    group->source_count = known->source_count;
    memcpy(group->sources, known->sources, sizeof(group->sources));
    traffic->stream_count += known->stream_count;
    known->streams = NULL;
    known->stream_count = 0;
    inherit_channels(traffic, group, old, known);
    known->is_inherited = true;
}

static void join_again(struct traffic *traffic, struct traffic_group *group) {
    const double now_s = traffic->clock.counted_s;
    group->watched_s = now_s;
    for (size_t i = 0; i < group->stream_count; i++) {
        integrity_interrupt(&group->streams[i]->record.integrity);
        resume(&group->streams[i]->record.condition, &group->streams[i]->announced, now_s);
    }
    for (size_t i = group->first_channel; i < group->first_channel + group->channel_count; i++)
        resume(&traffic->channels[i].condition, &traffic->channels[i].announced, now_s);
}

static void announce_leave(const struct traffic *old, const struct traffic_group *group) {
    struct traffic_change change = {group, .time_s = old->clock.counted_s, .is_leave = true};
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
static void keep_left(struct traffic *traffic, const struct traffic *old,
                      struct traffic_group *known) {
    const double left_s = known->left_s > 0 ? known->left_s : old->clock.counted_s;
    if (traffic->left_count == TRAFFIC_LEFT_MAX ||
        left_s + INCIDENTS_SPAN_S < old->clock.counted_s || known->seen_s == 0 ||
        traffic_add(traffic, old->links[known->link].name, known->group) < 0)
        return;
    struct traffic_group *group = &traffic->groups[traffic->count - 1];
    traffic->left_count++;
    group->left_s = left_s;
    for (size_t i = known->first_channel; i < known->first_channel + known->channel_count; i++)
        traffic_add_channels(traffic, &(struct channels){&old->channels[i].channel, 1});
    inherit_group(traffic, group, old, known);
}

static void inherit_link(struct traffic *traffic, size_t link, struct traffic *old, size_t *next) {
    size_t old_link = old->link_count;
    for (size_t i = 0; i < old->link_count; i++)
        old_link = strcmp(old->links[i].name, traffic->links[link].name) == 0 ? i : old_link;
    if (old_link < old->link_count)
        traffic->links[link].blind_s = old->links[old_link].blind_s;
    for (; *next < traffic->count && traffic->groups[*next].link == link; ++*next) {
        struct traffic_group *group = &traffic->groups[*next];
        struct traffic_group *known = traffic_find(old, old_link, group->group);
        if (!known)
            continue;
        inherit_group(traffic, group, old, known);
        if (known->left_s > 0)
            join_again(traffic, group);
        traffic_states_review(traffic, group);
    }
}

void traffic_relist(struct traffic *traffic, struct traffic *listed) {
    CLEANUP(traffic_clear) struct traffic old = *traffic;
    *traffic = *listed;
    *listed = (struct traffic){listed->settings};
    traffic->settings = old.settings;
    traffic->clock = old.clock;
    traffic->unsorted_packets = old.unsorted_packets;
    traffic->fragments = old.fragments;
    old.fragments = (struct fragments){0};
    for (size_t link = 0, next = 0; link < traffic->link_count; link++)
        inherit_link(traffic, link, &old, &next);
    for (size_t i = 0; i < old.count; i++) {
        struct traffic_group *known = &old.groups[i];
        if (known->is_inherited)
            continue;
        if (known->left_s == 0 && old.settings.on_change)
            announce_leave(&old, known);
        if (old.settings.keeps_record)
            keep_left(traffic, &old, known);
    }
}

void traffic_watch(struct traffic *traffic, double now_s) {
    for (size_t i = 0; i < traffic->count; i++)
        if (traffic->groups[i].watched_s == 0)
            traffic->groups[i].watched_s = now_s;
    for (size_t i = 0; i < traffic->channel_count; i++)
        if (traffic->channels[i].first_watched_s == 0)
            traffic->channels[i].first_watched_s = traffic->channels[i].condition.watched_s = now_s;
}

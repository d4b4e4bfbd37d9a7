#include "igmphctl/watch/table/pair_legs.h"

#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/pair_states.h"

#include <math.h>

static const struct channel *address_of(const struct watched_leg *leg) {
    return &leg->pair->status.key.legs[leg->index];
}

static int compare_to_pair(const void *key, const void *pair) {
    return pair_key_compare(key, &(*(const struct watched_pair *const *)pair)->status.key);
}

static int compare_pairs(const void *a, const void *b) {
    return compare_to_pair(&(*(const struct watched_pair *const *)a)->status.key, b);
}

static int compare_to_leg(const void *group, const void *leg) {
    return COMPARE(*(const uint32_t *)group,
                   address_of(*(const struct watched_leg *const *)leg)->group);
}

static int compare_legs(const void *a, const void *b) {
    const struct watched_leg *first = *(const struct watched_leg *const *)a;
    const struct watched_leg *second = *(const struct watched_leg *const *)b;
    const int order = compare_to_leg(&address_of(first)->group, b);
    return order != 0 ? order : COMPARE(first->index, second->index);
}

static struct watched_pair *add_pair(struct channel_table *table, const struct pair_key *key) {
    struct watched_pair *pair = malloc(sizeof(*pair));
    struct watched_channel *output = watched_channel_new(SOURCE_ANY, PORT_ANY);
    if (!pair || !output ||
        ARRAY_APPEND(table->pairs, table->pair_count, table->pair_capacity, pair) < 0) {
        free(pair);
        watched_channel_free(output);
        return NULL;
    }
    *pair = (struct watched_pair){{{pair, 0}, {pair, 1}}, output, .status = {*key}};
    output->totals.checks.has_corrupted = false;
    output->left_s = INFINITY;
    return pair;
}

static void part_from_channels(struct channel_table *table) {
    table->leg_count = 0;
    for (size_t i = 0; i < table->pair_count; i++) {
        table->pairs[i]->is_listed = false;
        FOR_EACH (leg, table->pairs[i]->legs, PAIR_LEGS)
            *leg = (struct watched_leg){leg->pair, leg->index};
    }
    FOR_EACH (group, table->groups, table->pair_count > 0 ? table->count : 0) {
        for (size_t i = 0; i < group->channel_count; i++)
            group->channels[i]->leg_count = 0;
        for (size_t i = 0; i < group->stream_count; i++) {
            watched_stream_flush(group->streams[i]);
            group->streams[i]->merge = NULL;
        }
    }
}

int pair_legs_relist(struct channel_table *table, const struct group_listing *listing) {
    const size_t known = table->pair_count;
    int r = ARRAY_RESERVE(table->legs, table->leg_capacity, PAIR_LEGS * listing->pair_count);
    part_from_channels(table);
    for (size_t i = 0; r == 0 && i < listing->pair_count; i++) {
        const struct listed_pair *listed = &listing->pairs[i];
        struct watched_pair *const *found =
            known > 0
                ? (struct watched_pair *const *)bsearch(&listed->key, (const void *)table->pairs,
                                                        known, sizeof(void *), compare_to_pair)
                : NULL;
        struct watched_pair *pair = found ? *found : add_pair(table, &listed->key);
        r = pair ? 0 : -ENOMEM;
        FOR_EACH (leg, pair ? pair->legs : NULL, PAIR_LEGS) {
            pair->is_listed = true;
            memcpy(leg->interface, listed->interfaces[leg->index], sizeof(leg->interface));
            table->legs[table->leg_count++] = leg;
        }
    }
    util_sort((void *)table->pairs, table->pair_count, sizeof(void *), compare_pairs);
    util_sort((void *)table->legs, table->leg_count, sizeof(void *), compare_legs);
    return r;
}

static int rank_of(const struct watched_channel *channel) {
    const struct liveness *liveness = &channel->liveness;
    return (liveness->seen_s > 0) + (liveness->seen_s > 0 && !liveness->is_out) +
           (liveness->state == STATE_OK);
}

static void offer(struct watched_leg *leg, const struct watched_group *group,
                  struct watched_channel *channel) {
    if (leg->channel && leg->channel != channel && rank_of(leg->channel) >= rank_of(channel))
        return;
    leg->channel = channel;
    leg->link = group->link;
}

static bool matches(const struct channel *address, const struct watched_group *group,
                    const struct watched_channel *channel) {
    struct watched_channel **exact = channel_match_find(group, address->source, address->port);
    return address->group == group->group &&
           (exact && (*exact)->left_s == 0
                ? *exact == channel
                : channel_matches(address, channel->source, channel->port));
}

/* Where both legs have one address, their links tell them apart. By default, A has the first. */
static bool is_of_leg(const struct channel_table *table, const struct watched_leg *leg,
                      const struct watched_group *group, const struct watched_channel *channel) {
    const struct watched_leg *legs = leg->pair->legs;
    if (!matches(address_of(leg), group, channel))
        return false;
    if (!matches(address_of(&legs[!leg->index]), group, channel))
        return true;
    if (legs[0].interface[0] && legs[1].interface[0])
        return strcmp(leg->interface, table->links[group->link].label.name) == 0;
    return (!legs[0].channel || legs[0].channel == channel) == (leg->index == 0);
}

static int attach(struct watched_leg *leg, const struct watched_group *group,
                  struct watched_channel *channel, double now_s) {
    struct watched_pair *pair = leg->pair;
    struct watched_leg **legs = (struct watched_leg **)reallocarray(
        (void *)channel->legs, channel->leg_count + 1, sizeof(void *));
    if (!legs)
        return -ENOMEM;
    channel->legs = legs;
    legs[channel->leg_count++] = leg;
    offer(leg, group, channel);
    const struct watched_channel *a = pair->legs[0].channel;
    const struct watched_channel *b = pair->legs[1].channel;
    if (!a || !b)
        return 0;
    if (pair->output->left_s > 0)
        pair_states_watch(pair, now_s);
    watched_channel_clear_names(pair->output);
    return watched_channel_add_name(pair->output,
                                    watched_channel_name(a->name_count > 0 ? a : b, 0));
}

int pair_legs_attach(struct channel_table *table, struct watched_group *group, double now_s) {
    size_t count;
    const size_t first = util_equal_range(&group->group, (const void *)table->legs,
                                          table->leg_count, sizeof(void *), compare_to_leg, &count);
    int r = 0;
    group->has_legs = count > 0;
    FOR_EACH_WATCHED (channel, group->channels, count > 0 ? group->channel_count : 0) {
        channel->leg_count = 0;
        for (size_t i = first; r == 0 && i < first + count; i++)
            if (is_of_leg(table, table->legs[i], group, channel))
                r = attach(table->legs[i], group, channel, now_s);
    }
    return r;
}

void pair_legs_leave(struct channel_table *table, double now_s) {
    FOR_EACH_PAIR (pair, table)
        if (!pair->legs[0].channel || !pair->legs[1].channel)
            pair_states_leave(table, pair, now_s);
}

void pair_legs_choose(const struct watched_group *group) {
    FOR_EACH_WATCHED (channel, group->channels, group->has_legs ? group->channel_count : 0)
        for (size_t i = 0; i < channel->leg_count; i++)
            offer(channel->legs[i], group, channel);
}

const struct watched_leg *pair_legs_of(const struct watched_channel *channel) {
    for (size_t i = 0; i < channel->leg_count; i++)
        if (channel->legs[i]->channel == channel && channel->legs[i]->pair->output->left_s == 0)
            return channel->legs[i];
    return NULL;
}

void pair_legs_forget(struct channel_table *table, bool frees_all) {
    size_t kept = 0;
    size_t left = 0;
    for (size_t i = 0; i < table->pair_count; i++) {
        struct watched_pair *pair = table->pairs[i];
        const struct watched_channel *output = pair->output;
        const bool awaits_return =
            !pair->is_listed && pair->status.has_come &&
            output->left_s + table->settings.forget_s > table->clock.counted_s &&
            left++ < WATCH_LEFT_MAX / PAIR_LEGS;
        if (!frees_all && (pair->is_listed || awaits_return || output->watches.count > 0)) {
            table->pairs[kept++] = pair;
            continue;
        }
        leg_merge_stop(&pair->merge);
        watched_channel_free(pair->output);
        free(pair);
    }
    table->pair_count = kept;
}

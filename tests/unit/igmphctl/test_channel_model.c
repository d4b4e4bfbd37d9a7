/*
 * Drives a channel table through random senders, ports, failovers, pauses, loss, joins, leaves and
 * floods, beside a plain receiver for each channel that knows at once what it has missed.
 */
#include "channel_tables.h"
#include "igmphctl/watch/table/channel_match.h"
#include "records.h"

enum {
    GROUPS = 2,
    SOURCES = 4, /* the first stands for any */
    PORTS = 4,   /* here too; a feed keeps to the odd or the even ones */
    FEEDS = 2,
    TICKS = 3000, /* of a tenth of a second */
    SILENT_TICKS = 30,
    STEADY_TICKS = 15, /* for which a feed flows between two of its changes */
};

struct receiver {
    bool is_joined, is_silent;
    bool is_unchecked;                      /* a flood may have hidden some of its loss */
    bool lost_unwatched;                    /* an outage has ended just as it was joined again */
    int joined, seen, since, resumed, loss; /* ticks; `loss` is the latest outside an outage */
    uint64_t packets, bytes, lost, outages, silent_ticks, joined_ticks;
    uint64_t lost_before[3]; /* at the last samples */
    bool is_damaged[TICKS + 1];
    struct channel_stats shown;
};

struct sender {
    uint32_t number, expected; /* `expected` is 0 until the receivers have had a datagram */
    int seen;
};

struct feed {
    size_t source, port;
    int resumes;
    bool loses; /* until then; or else its sender pauses */
};

struct model_group {
    bool takes[SOURCES];
    struct receiver receivers[SOURCES][PORTS];
    struct sender senders[SOURCES][PORTS];
    struct feed feeds[FEEDS];
};

struct model {
    uint64_t random;
    int tick;
    struct channel_table table;
    struct test_record record;
    struct model_group groups[GROUPS];
};

#define FOR_EACH_ADDRESS(source, port)                                                             \
    for (size_t at = 0, (source) = 0, (port) = 0; at < (size_t)SOURCES * PORTS;                    \
         at++, (source) = at / PORTS, (port) = at % PORTS)

static uint32_t address_of(size_t source) {
    return source > 0 ? A + (uint32_t)source : SOURCE_ANY;
}

static uint16_t port_of(size_t port) {
    return port > 0 ? (uint16_t)(5000 + port) : PORT_ANY;
}

/* The sample before has ended by then. */
static double time_of(int tick) {
    return 100 + tick / 10.0;
}

static void pass_time(struct receiver *receiver, int tick) {
    if (!receiver->is_silent && tick - MAX(receiver->seen, receiver->since) >= SILENT_TICKS) {
        receiver->is_silent = true;
        receiver->outages += receiver->packets > 0;
        receiver->since = MAX(receiver->seen, receiver->since);
    }
    if (receiver->is_silent) {
        receiver->silent_ticks += (uint64_t)(tick - receiver->since);
        receiver->since = tick;
    }
}

static void receive(struct receiver *receiver, int tick, uint64_t missing, int before) {
    pass_time(receiver, tick);
    receiver->lost_unwatched |= receiver->is_silent && tick == receiver->joined;
    receiver->resumed = receiver->is_silent ? tick : receiver->resumed;
    receiver->is_silent = false;
    receiver->seen = tick;
    receiver->packets++;
    receiver->bytes += 92;
    receiver->lost += missing;
    if (missing == 0 || (before < receiver->resumed && tick <= receiver->resumed + 9))
        return;
    receiver->loss = tick;
    for (int i = MAX(MIN(before, tick - 10), receiver->since); i < MAX(tick, receiver->since + 10);
         i++)
        receiver->is_damaged[MIN(i, TICKS)] = true;
}

static void send_one(struct model *model, size_t index, size_t source, size_t port) {
    struct model_group *group = &model->groups[index];
    struct sender *sender = &group->senders[source][port];
    const uint64_t past_limit = model->table.packets_past_limit;
    send_probe(
        &model->table,
        (struct sent){time_of(model->tick), address_of(source), G + (uint32_t)index, port_of(port)},
        ++sender->number);
    if (!group->takes[source])
        return;
    FOR_EACH_ADDRESS (s, p) {
        struct receiver *receiver = &group->receivers[s][p];
        if (!receiver->is_joined || (s != 0 && s != source) || (p != 0 && p != port))
            continue;
        receive(receiver, model->tick, sender->expected ? sender->number - sender->expected : 0,
                sender->seen);
        receiver->is_unchecked |= model->table.packets_past_limit > past_limit;
    }
    sender->expected = sender->number + 1;
    sender->seen = model->tick;
}

static void run_feed(struct model *model, size_t index, struct feed *feed) {
    uint64_t *random = &model->random;
    if (model->tick >= feed->resumes + STEADY_TICKS && chance(random, 30)) {
        const uint32_t choice = random_below(random, 6);
        feed->source = choice == 0 ? 1 + random_below(random, SOURCES - 1) : feed->source;
        feed->port = choice == 1 && feed->port % 2 ? 4 - feed->port : feed->port;
        feed->loses = choice >= 3;
        feed->resumes =
            model->tick + (choice < 2 ? 0 : 1 + (int)random_below(random, choice == 3 ? 3 : 70));
    }
    if (model->tick >= feed->resumes)
        send_one(model, index, feed->source, feed->port);
    else
        model->groups[index].senders[feed->source][feed->port].number += feed->loses;
}

/* It may take the row of a silent stream that has no channel, or that seems to have a successor. */
static void flood(struct model *model, size_t index) {
    FOR_EACH_ADDRESS (s, p) {
        struct receiver *receiver = &model->groups[index].receivers[s][p];
        receiver->is_unchecked |= p == 0 || !receiver->is_joined;
    }
    struct receiver *any = &model->groups[index].receivers[0][0];
    for (uint32_t i = 0; i < WATCH_GROUP_STREAMS_MAX + 100; i++) {
        const struct captured_packet packet = {time_of(model->tick),
                                               IP(10, 0, 0, 0) + i + (uint32_t)model->tick * 8192,
                                               G + (uint32_t)index,
                                               1,
                                               92,
                                               9000};
        channel_table_count(&model->table, 0, &packet);
        if (any->is_joined)
            receive(any, model->tick, 0, 0);
    }
}

/* Each is a bit for every source or port that is asked for, and bit 0 stands for any. */
static void choose_channels(struct model *model, struct model_group *group, uint32_t sources,
                            uint32_t ports) {
    FOR_EACH_ADDRESS (s, p) {
        struct receiver *receiver = &group->receivers[s][p];
        const bool is_joined = (sources & 1 ? s == 0 : sources >> s & 1) && ports >> p & 1;
        receiver->since = is_joined && !receiver->is_joined ? model->tick : receiver->since;
        receiver->joined = is_joined && !receiver->is_joined ? model->tick : receiver->joined;
        receiver->is_joined = is_joined;
        group->takes[s] = sources & 1 || sources >> s & 1;
        group->senders[s][p].expected *= group->takes[s];
    }
}

static void list_again(struct model *model) {
    AUTO_LISTING struct group_listing listing = {0};
    for (uint32_t i = 0; i < GROUPS; i++) {
        struct channel channels[SOURCES * PORTS];
        size_t count = 0;
        if (model->tick == 0 || chance(&model->random, 500))
            choose_channels(model, &model->groups[i], random_below(&model->random, 1U << SOURCES),
                            1 + random_below(&model->random, (1U << PORTS) - 1));
        FOR_EACH_ADDRESS (s, p)
            if (model->groups[i].receivers[s][p].is_joined)
                channels[count++] = (struct channel){G + i, address_of(s), port_of(p),
                                                     .name = model->tick % 20 ? "x" : NULL};
        if (count > 0)
            list_group(&listing, G + i, channels, count);
    }
    assert_int_equal(channel_table_update(&model->table, &listing, time_of(model->tick)), 0);
}

static void check_that_nothing_falls(struct channel_stats *before,
                                     const struct channel_stats *now) {
    assert_true(now->packets >= before->packets && now->bytes >= before->bytes &&
                now->silent_s >= before->silent_s && now->damaged_s >= before->damaged_s);
    FOR_EACH_STAT (field)
        assert_true(field->is_seconds ||
                    stats_count(&now->checks, field) >= stats_count(&before->checks, field));
    *before = *now;
}

/* A loss is counted within two seconds, and is then damage for ten. */
static void check_loss(struct receiver *receiver, const struct watched_channel *channel, int tick) {
    const bool is_damaged = channel->liveness.state == STATE_DAMAGED;
    const uint64_t lost = channel->totals.checks.lost;
    double damaged_s = 0;
    for (int i = 0; i <= TICKS; i++)
        damaged_s += receiver->is_damaged[i] / 10.0;
    assert_true(lost <= receiver->lost && channel->totals.damaged_s <= damaged_s + 0.01);
    assert_int_equal(channel->liveness.faults, is_damaged ? 1U << STREAM_FAULT_LOSS : 0);
    assert_true(!is_damaged || (receiver->loss > 0 && tick - receiver->loss <= 130));
    if (receiver->is_unchecked)
        return;
    assert_true(lost >= (tick == TICKS ? receiver->lost : receiver->lost_before[2]));
    if (receiver->loss > receiver->since && tick - receiver->loss >= 30 &&
        tick - receiver->loss < 100)
        assert_true(is_damaged || receiver->is_silent);
    /* Of a gap in one of several ports, the part before an earlier incident is not counted. */
    assert_true(tick < TICKS ||
                channel->totals.damaged_s >= (channel->port ? damaged_s - 1.01 : damaged_s / 2));
    memmove(receiver->lost_before + 1, receiver->lost_before, 2 * sizeof(uint64_t));
    receiver->lost_before[0] = receiver->lost;
}

static void check_channel(struct receiver *receiver, const struct watched_channel *channel,
                          int tick) {
    assert_int_equal(channel->left_s == 0, receiver->is_joined);
    check_that_nothing_falls(&receiver->shown, &channel->totals);
    if (!receiver->is_joined)
        return;
    pass_time(receiver, tick);
    assert_int_equal(channel->totals.packets, receiver->packets);
    assert_int_equal(channel->totals.bytes, receiver->bytes);
    assert_int_equal(channel->totals.checks.outages, receiver->outages);
    if (channel->liveness.seen_s >= channel->liveness.watched_s || tick < TICKS) {
        assert_int_equal(channel->liveness.state == STATE_SILENT, receiver->is_silent);
        assert_float_equal(channel->totals.silent_s, (double)receiver->silent_ticks / 10, 0.01);
    }
    check_loss(receiver, channel, tick);
}

static void check_all(struct model *model) {
    for (uint32_t i = 0; i < GROUPS; i++) {
        const struct watched_group *group = channel_table_find(&model->table, 0, G + i);
        FOR_EACH_ADDRESS (s, p) {
            struct receiver *receiver = &model->groups[i].receivers[s][p];
            struct watched_channel **channel =
                group ? channel_match_find(group, address_of(s), port_of(p)) : NULL;
            if (channel)
                check_channel(receiver, *channel, model->tick);
            else
                assert_true(!receiver->is_joined &&
                            receiver->packets + receiver->silent_ticks == 0);
        }
    }
}

static void run_tick(struct model *model) {
    if (model->tick % 10 == 0 && model->tick > 0) {
        channel_table_sample(&model->table, model->table.clock.sample_end_s + 1);
        check_all(model);
        if (chance(&model->random, 300))
            test_record_write(&model->record, &model->table, false);
    }
    if (model->tick == 0 || (model->tick % 10 == 0 && chance(&model->random, 60)))
        list_again(model);
    for (size_t i = 0; i < GROUPS; i++) {
        if (model->tick % 100 == 55 && chance(&model->random, 30))
            flood(model, i);
        FOR_EACH (feed, model->groups[i].feeds, FEEDS)
            run_feed(model, i, feed);
        FOR_EACH_ADDRESS (s, p)
            model->groups[i].receivers[s][p].joined_ticks +=
                model->groups[i].receivers[s][p].is_joined;
    }
}

static void check_record(struct model *model) {
    test_record_write(&model->record, &model->table, true);
    AUTO_RESULT struct record_result result = test_record_read(0, INT64_MAX);
    FOR_EACH (recorded, result.channels, result.count) {
        const struct channel_key *key = &recorded->key;
        struct receiver *receiver =
            &model->groups[key->group - G]
                 .receivers[key->source ? key->source - A : 0][key->port % 5000];
        int64_t lost = 0;
        FOR_EACH (incident, recorded->incidents, recorded->incident_count)
            lost += MAX(incident->lost, 0);
        assert_int_equal(recorded->watched_ms, receiver->joined_ticks * 100);
        receiver->joined_ticks = 0;
        if (!receiver->is_joined)
            continue; /* what it has shown is from before its last second */
        assert_float_equal(recorded->silent_ms, receiver->shown.silent_s * 1000, 2);
        assert_float_equal(recorded->damaged_ms, receiver->shown.damaged_s * 1000, 2);
        assert_int_equal(recorded->outages, receiver->outages);
        assert_in_range(lost, receiver->lost_unwatched ? 0 : receiver->shown.checks.lost,
                        receiver->shown.checks.lost);
    }
    FOR_EACH (group, model->groups, GROUPS)
        FOR_EACH_ADDRESS (s, p)
            assert_int_equal(group->receivers[s][p].joined_ticks, 0);
    test_record_close(&model->record);
}

TEST(test_every_channel_has_the_state_and_the_totals_of_a_plain_receiver) {
    uint64_t seed = test_seed();
    for (int run = 0; run < 40; run++) {
        AUTO_FREE struct model *model = calloc(1, sizeof(*model));
        model->random = random_next(&seed);
        model->table = start_table(0, NULL, 0);
        model->table.settings.is_recorded = true;
        model->record = test_record_open(true);
        FOR_EACH (group, model->groups, GROUPS)
            for (size_t i = 0; i < FEEDS; i++)
                group->feeds[i] = (struct feed){1, 1 + i};
        for (; model->tick < TICKS; model->tick++)
            run_tick(model);
        channel_table_finish(&model->table, time_of(TICKS));
        check_all(model);
        check_record(model);
        channel_table_clear(&model->table);
    }
}

RUN_TESTS(CASE(test_every_channel_has_the_state_and_the_totals_of_a_plain_receiver))

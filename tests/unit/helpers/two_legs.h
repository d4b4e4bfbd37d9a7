/* Sends one series of datagrams on two legs to a channel table, beside a plain merging receiver. */
#pragma once

#include "channel_tables.h"
#include "feeds.h"

#define AUTO_PLANT CLEANUP(plant_clear)
#define RTP_KIND FEED_KINDS
#define WATCH_FROM_S 100.0

/* What the sender has sent. With RTP_KIND, `session` is the SSRC. */
struct plant_datagram {
    struct feed_datagram feed;
    uint32_t timestamp;
    unsigned restarts;     /* before it */
    bool comes[PAIR_LEGS]; /* to the host, though our capture may drop it */
    uint32_t sender;
};

struct leg_arrival {
    double time_s;
    size_t index;
};

struct plant {
    struct plant_datagram *sent;
    size_t count, capacity;
    struct leg_arrival *arrivals[PAIR_LEGS];
    size_t arrival_counts[PAIR_LEGS], arrival_capacities[PAIR_LEGS];
    double delays_s[PAIR_LEGS];
    struct time_span drops; /* in which our capture of leg B misses everything */
    void (*alter_b)(struct plant_datagram *datagram); /* or NULL */
    size_t padding;                                   /* of RTP */
    bool never_stalls;
    struct channel_table table;
};

static inline void plant_clear(struct plant *plant) {
    free(plant->sent);
    free(plant->arrivals[0]);
    free(plant->arrivals[1]);
    channel_table_clear(&plant->table);
}

/* Sends a datagram, which is later by `late_s` on each leg that it comes on. */
static inline void plant_send(struct plant *plant, struct plant_datagram datagram,
                              const double late_s[PAIR_LEGS]) {
    for (size_t leg = 0; leg < PAIR_LEGS; leg++) {
        const struct leg_arrival arrival = {
            WATCH_FROM_S + datagram.feed.sent_s + plant->delays_s[leg] + late_s[leg], plant->count};
        if (datagram.comes[leg] && ARRAY_APPEND(plant->arrivals[leg], plant->arrival_counts[leg],
                                                plant->arrival_capacities[leg], arrival) < 0)
            abort();
    }
    if (ARRAY_APPEND(plant->sent, plant->count, plant->capacity, datagram) < 0)
        abort();
}

/* Has the table watch G on the link "a" and the next group on "b", perhaps as a pair. */
static inline void plant_relist(struct plant *plant, bool as_pair) {
    AUTO_LISTING struct group_listing listing = {0};
    struct listed_pair pair = {{{{G, .port = 5000}, {G + 1, .port = 5000}}}};
    for (size_t leg = 0; leg < PAIR_LEGS; leg++) {
        assert_int_equal(group_listing_add(&listing, leg ? "b" : "a", pair.key.legs[leg].group), 0);
        assert_int_equal(
            group_listing_add_channels(&listing, &(struct channels){&pair.key.legs[leg], 1}), 0);
    }
    if (as_pair)
        assert_int_equal(group_listing_add_pair(&listing, &pair), 0);
    assert_int_equal(channel_table_update(&plant->table, &listing, plant->table.clock.counted_s),
                     0);
}

static inline void plant_capture(struct plant *plant, size_t leg, struct leg_arrival arrival) {
    struct plant_datagram datagram = plant->sent[arrival.index];
    uint8_t udp[1024];
    size_t size = RTP_HEADER + 4 + plant->padding;
    if (leg == 1 && arrival.time_s >= plant->drops.start_s && arrival.time_s < plant->drops.end_s) {
        plant->table.links[leg].drops_s = arrival.time_s;
        return;
    }
    if (leg == 1 && plant->alter_b)
        plant->alter_b(&datagram);
    memset(udp, 0, 8);
    if (datagram.feed.kind == RTP_KIND)
        write_rtp(memset(udp + 8, datagram.feed.filler, size), 96, datagram.feed.number,
                  datagram.timestamp, datagram.feed.session);
    else
        size = write_feed(udp + 8, datagram.feed);
    send_ip(&plant->table,
            (struct sent){arrival.time_s, A + datagram.sender, G + (uint32_t)leg, .link = leg}, udp,
            write_udp(udp, 5000, size));
}

static inline int compare_arrivals(const void *a, const void *b) {
    return COMPARE(((const struct leg_arrival *)a)->time_s,
                   ((const struct leg_arrival *)b)->time_s);
}

/* Reads the links one after the other, now and then after a stall, up to so many seconds. */
static inline const struct pair_status *plant_watch(struct plant *plant, double length_s,
                                                    uint64_t *random) {
    struct channel_table *table = &plant->table;
    size_t next[PAIR_LEGS] = {0};
    table->settings.silent_s = LIVENESS_SILENT_S;
    table->settings.forget_s = WATCH_FORGET_S;
    plant_relist(plant, true);
    channel_table_start(table, WATCH_FROM_S, WATCH_FROM_S + 1);
    for (size_t leg = 0; leg < PAIR_LEGS; leg++)
        util_sort(plant->arrivals[leg], plant->arrival_counts[leg], sizeof(struct leg_arrival),
                  compare_arrivals);
    for (double now_s = WATCH_FROM_S; now_s < WATCH_FROM_S + length_s;) {
        const double pause_s =
            !plant->never_stalls && chance(random, 20) ? 2.5 : random_below(random, 200) / 1000.0;
        now_s = MIN(now_s + pause_s, WATCH_FROM_S + length_s);
        for (size_t i = 0, leg = random_below(random, 2); i < PAIR_LEGS; i++, leg = !leg)
            while (next[leg] < plant->arrival_counts[leg] &&
                   plant->arrivals[leg][next[leg]].time_s < now_s)
                plant_capture(plant, leg, plant->arrivals[leg][next[leg]++]);
        if (chance(random, 50))
            plant_relist(plant, true);
        if (now_s >= table->clock.sample_end_s)
            channel_table_sample(table, MAX(table->clock.sample_end_s + 1, now_s));
    }
    channel_table_finish(table, WATCH_FROM_S + length_s);
    return &table->pairs[0]->status;
}

/* A receiver misses what lies between two datagrams that it got from one start of the sender. */
static inline struct merge_figures plant_receive(const struct plant *plant) {
    struct merge_figures figures = {0};
    const struct plant_datagram *before = NULL;
    uint64_t missing = 0;
    FOR_EACH (datagram, plant->sent, plant->count) {
        const unsigned numbers = datagram->feed.kind == RTP_KIND ? 1 : numbers_of(datagram->feed);
        if (!datagram->comes[0] && !datagram->comes[1]) {
            missing += numbers;
            continue;
        }
        figures.lost += before && before->restarts == datagram->restarts ? missing : 0;
        figures.covered += datagram->comes[0] != datagram->comes[1] ? numbers : 0;
        before = datagram;
        missing = 0;
    }
    return figures;
}

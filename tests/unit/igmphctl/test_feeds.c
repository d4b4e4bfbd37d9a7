/* The feeds of market data, in simulated time. */
#include "feeds.h"
#include "igmphctl/payload/probe.h"

#define FOR_EACH_KIND(kind) for (enum feed_kind(kind) = 0; (kind) < FEED_KINDS; (kind)++)

static void send_at(struct payload_check *payload, double time_s, struct feed_datagram feed) {
    uint8_t bytes[8192];
    deliver(payload, START_S + time_s, bytes, write_feed(bytes, feed));
}

static void send_feed(struct payload_check *payload, struct feed_datagram feed) {
    send_at(payload, feed.sent_s, feed);
}

/* Sends datagrams of three messages each, and returns the one that would follow. */
static struct feed_datagram send_some(struct payload_check *payload, struct feed_datagram feed,
                                      unsigned datagrams) {
    for (feed.count = 3; datagrams-- > 0; feed.number += numbers_of(feed)) {
        send_feed(payload, feed);
        feed.sent_s += 0.01;
    }
    return feed;
}

/* A few datagrams are lost, come again, or change places with the next. */
static struct stream_stats send_with_faults(struct payload_check *payload, enum feed_kind kind,
                                            uint64_t *random) {
    struct feed_datagram feed = send_some(
        payload, (struct feed_datagram){kind, 1 + random_below(random, 1U << 31), .session = 1}, 3);
    struct stream_stats expected = {0};
    for (unsigned i = 0; i < 2000; i++) {
        feed.count = 1 + random_below(random, chance(random, 10) ? 255 : 5);
        const struct feed_datagram own = feed;
        feed.number += numbers_of(feed);
        feed.sent_s += 0.01;
        if (chance(random, 20)) {
            expected.lost += numbers_of(own);
            continue;
        }
        const bool is_late = chance(random, 20);
        if (is_late)
            feed = send_some(payload, feed, 1);
        for (bool is_first = true; is_first || chance(random, 20); is_first = false) {
            send_at(payload, feed.sent_s - 0.01, own);
            expected.duplicates += !is_first;
        }
        expected.reordered += is_late;
        payload_settle(payload, START_S + own.sent_s);
    }
    send_some(payload, feed, 1);
    return expected;
}

TEST(test_counts_equal_a_plain_model_under_loss_repeats_and_swaps) {
    uint64_t random = test_seed();
    for (unsigned run = 0; run < 20 * FEED_KINDS; run++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        const enum feed_kind kind = run % FEED_KINDS;
        const struct stream_stats expected = send_with_faults(&payload, kind, &random);
        const struct stream_stats got = final_stats(&payload);
        assert_string_equal(got.kind, feed_kinds[kind]);
        assert_true(got.has_numbers == (kind == MDP3) && got.has_message_numbers == (kind != MDP3));
        assert_int_equal(kind == MDP3 ? got.lost : got.lost_messages, expected.lost);
        assert_int_equal(stats_missing(&got), expected.lost);
        assert_int_equal(got.duplicates, expected.duplicates);
        assert_int_equal(got.reordered, expected.reordered);
        assert_int_equal(got.restarts, 0);
    }
}

TEST(test_a_heartbeat_shows_the_loss_before_it_and_is_no_repeat) {
    for (enum feed_kind kind = 0; kind < MDP3; kind++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        struct feed_datagram feed = send_some(&payload, (struct feed_datagram){kind, 1}, 10);
        feed.number += 7;
        feed.count = 0;
        for (unsigned second = 1; second <= 4; second++) {
            feed.sent_s = second;
            send_feed(&payload, feed);
            payload_settle(&payload, START_S + feed.sent_s);
        }
        assert_int_equal(payload_stats(&payload).lost_messages, 7);
        send_some(&payload, feed, 2);
        const struct stream_stats got = final_stats(&payload);
        assert_int_equal(got.lost_messages, 7);
        assert_int_equal(got.duplicates + got.reordered + got.restarts, 0);
    }
}

TEST(test_a_gap_longer_than_the_window_is_counted_whole) {
    FOR_EACH_KIND (kind) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        struct feed_datagram feed = send_some(&payload, (struct feed_datagram){kind, 1}, 10);
        feed.number += 7000000;
        send_some(&payload, feed, 10);
        const struct stream_stats got = final_stats(&payload);
        assert_int_equal(stats_missing(&got), 7000000);
    }
}

TEST(test_starting_again_at_one_is_a_restart_and_no_loss) {
    FOR_EACH_KIND (kind)
        for (unsigned length = 5; length < 10000; length *= 12) {
            AUTO_PAYLOAD struct payload_check payload = {0};
            struct feed_datagram feed =
                send_some(&payload, (struct feed_datagram){kind, 1}, length);
            feed.number = 1;
            feed = send_some(&payload, feed, 200);
            feed.number += numbers_of(feed);
            send_some(&payload, feed, 200);
            const struct stream_stats got = final_stats(&payload);
            assert_int_equal(stats_missing(&got), numbers_of(feed));
            assert_int_equal(got.restarts, 1);
            assert_int_equal(got.duplicates + got.reordered, 0);
        }
}

TEST(test_short_loops_of_snapshots_lose_only_what_is_missing_inside_them) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    struct feed_datagram feed = {MDP3};
    for (unsigned loop = 0; loop < 100; loop++) {
        feed.number = 1;
        feed = send_some(&payload, feed, 4);
        feed.number += loop % 2; /* so the loop before ended just where this one goes on */
        feed = send_some(&payload, feed, 1);
    }
    const struct stream_stats got = final_stats(&payload);
    assert_int_equal(got.lost, 50);
    assert_int_equal(got.restarts, 99);
    assert_int_equal(got.duplicates + got.reordered, 0);
}

TEST(test_a_datagram_that_comes_after_the_restart_that_followed_it_makes_no_gap) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    const struct feed_datagram last = send_some(&payload, (struct feed_datagram){XDP, 1}, 100);
    struct feed_datagram feed =
        send_some(&payload, (struct feed_datagram){XDP, 1, .sent_s = 1.1}, 2);
    send_at(&payload, feed.sent_s, last);
    send_some(&payload, feed, 5);
    assert_int_equal(final_stats(&payload).lost_messages, 0);
}

TEST(test_what_is_sent_again_later_is_no_restart_and_makes_no_gap) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    struct feed_datagram feed = send_some(&payload, (struct feed_datagram){XDP, 1}, 100);
    uint8_t bytes[256];
    send_feed(&payload, (struct feed_datagram){XDP, 250, 3, feed.sent_s});
    const size_t size = write_feed(bytes, (struct feed_datagram){XDP, 4, 3, feed.sent_s + 0.001});
    bytes[2] = 13; /* the flag of a retransmission */
    deliver(&payload, START_S + feed.sent_s, bytes, size);
    feed.sent_s += 0.01;
    send_some(&payload, feed, 5);
    const struct stream_stats got = final_stats(&payload);
    assert_true(got.lost_messages == 0 && got.restarts == 0 && got.duplicates == 1);
}

TEST(test_the_end_of_a_session_shows_a_loss_and_a_leap_of_billions_is_none) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    uint8_t bytes[256];
    struct feed_datagram feed = send_some(&payload, (struct feed_datagram){MOLD, 1}, 10);
    feed.number += UINT64_C(1) << 40;
    feed = send_some(&payload, feed, 10);
    const size_t size = write_feed(bytes, (struct feed_datagram){MOLD, feed.number + 2});
    wire_put16(bytes + 18, 0xffff);
    deliver(&payload, START_S + feed.sent_s, bytes, size);
    assert_int_equal(final_stats(&payload).lost_messages, 2);
}

TEST(test_each_unit_has_its_own_numbers_and_number_zero_has_none) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    struct feed_datagram units[] = {
        {CBOE, 1, .session = 1}, {CBOE, 50000, .session = 2}, {CBOE, 7, .session = 3}};
    for (unsigned i = 0; i < 300; i++) {
        struct feed_datagram *unit = &units[i % 3];
        unit->sent_s = i * 0.01;
        unit->number += i == 100 ? 5 : 0;
        *unit = send_some(&payload, *unit, 1);
        send_feed(&payload, (struct feed_datagram){CBOE, 0, i % 2, i * 0.01, (uint8_t)(i % 3)});
    }
    const struct stream_stats got = final_stats(&payload);
    assert_int_equal(got.lost_messages, 5);
    assert_int_equal(got.duplicates + got.reordered + got.restarts, 0);
}

TEST(test_a_feed_is_counted_when_the_capture_has_only_the_start_of_its_datagrams) {
    FOR_EACH_KIND (kind) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        struct feed_datagram feed = {kind, 1, 9};
        for (unsigned second = 0; second < 20; second++) {
            feed.sent_s = second;
            uint8_t whole[256];
            const size_t size = write_feed(whole, feed);
            AUTO_FREE uint8_t *start = memcpy(malloc(54), whole, 54);
            if (second != 10)
                payload_count(&payload, &(struct datagram){START_S + feed.sent_s, start, size, 54});
            feed.number += numbers_of(feed);
        }
        const struct stream_stats got = final_stats(&payload);
        assert_int_equal(stats_missing(&got), kind == MDP3 ? 1 : 9);
    }
}

TEST(test_a_header_that_fits_is_no_feed_unless_its_numbers_follow_each_other) {
    FOR_EACH_KIND (kind) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        struct feed_datagram feed = send_some(&payload, (struct feed_datagram){kind, 100}, 2);
        for (unsigned i = 0; i < 50; i++) {
            feed.number += 10;
            send_feed(&payload, feed);
            send_feed(&payload, feed);
        }
        assert_string_equal(final_stats(&payload).kind, "udp");
    }
}

/* A counter of any width and order at any place, among fields that a home-made header may have. */
static size_t write_counter(uint8_t *out, uint64_t layout, uint64_t n, size_t size) {
    const size_t width = 1U << (layout & 3);
    const size_t at = layout >> 2 & 31;
    memset(out, layout >> 7 & 1 ? 0 : (uint8_t)(layout >> 8), size);
    if (layout >> 16 & 1)
        put_le(out, size, 2);
    if (layout >> 17 & 1)
        put_le(out + (layout >> 18 & 12), SENT_FROM_NS + n * 1000003, 8);
    for (size_t i = 0; i < width; i++)
        out[at + (layout >> 22 & 1 ? i : width - 1 - i)] = (uint8_t)(n >> 8 * i);
    return size;
}

static size_t write_other(uint8_t *out, unsigned family, uint64_t layout, uint64_t n,
                          uint64_t *random) {
    const size_t size = layout >> 23 & 1 ? 8 + (layout >> 24) % 200 : 8 + random_below(random, 200);
    if (family == 0)
        for (size_t at = 0; at < size; at += 4)
            put_le(out + at, random_below(random, UINT32_MAX), 4);
    if (family == 1)
        return (size_t)snprintf((char *)out, 256, "%.*s%0*ju %u\n", (int)(layout % 16),
                                "SESSION001 price", (int)(layout / 16 % 12), (uintmax_t)n,
                                random_below(random, 100000));
    if (family == 2)
        return write_counter(out, layout, n, size);
    if (family == 3)
        write_rtp(memset(out, (uint8_t)layout, 256), layout >> 8 & 127, n,
                  n * (layout >> 15 & 1023), (uint32_t)layout);
    if (family == 4 && layout % 2 == 0)
        return probe_write((char *)out, (uint32_t)layout, (uint32_t)n);
    if (family == 4)
        write_ts(out, (unsigned)(layout % 8191), (unsigned)n, PAYLOAD_ONLY, (uint32_t)n);
    return family == 4 ? PACKET : size;
}

TEST(test_ten_million_other_datagrams_are_never_taken_for_a_feed) {
    uint64_t random = test_seed();
    for (unsigned stream = 0; stream < 20000; stream++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        const uint64_t layout = random_below(&random, UINT32_MAX);
        const uint64_t first = stream % 2 ? random_below(&random, UINT32_MAX) : 0;
        for (uint64_t n = 0; n < 500; n++) {
            uint8_t bytes[256];
            deliver(&payload, START_S + (double)n / 100, bytes,
                    write_other(bytes, stream % 5, layout, first + n, &random));
        }
        /* A stream that had been a feed would keep the figures of that time. */
        const struct stream_stats got = final_stats(&payload);
        if (got.is_feed || got.has_message_numbers || (payload.earlier && payload.earlier->is_feed))
            fail_msg("family %u with the layout %jx", stream % 5, (uintmax_t)layout);
    }
}

TEST(test_no_feed_is_taken_for_another_kind_wherever_it_is_joined) {
    uint64_t random = test_seed();
    for (unsigned run = 0; run < 100000; run++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        struct feed_datagram feed = {run % FEED_KINDS, 1 + random_below(&random, 1U << 31),
                                     .sent_s = random_below(&random, 1U << 30) / 1e3,
                                     (uint8_t)random_below(&random, 256),
                                     (uint8_t)random_below(&random, 256)};
        for (unsigned i = 0; i < 5; i++, feed.number += numbers_of(feed)) {
            feed.sent_s += 0.001;
            feed.count = 1 + random_below(&random, 14);
            send_feed(&payload, feed);
        }
        const struct stream_stats got = final_stats(&payload);
        assert_string_equal(got.kind, feed_kinds[feed.kind]);
        assert_false(stats_has_faults(&got));
    }
}

TEST(test_a_feed_is_found_after_a_long_time_of_something_else) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    for (unsigned n = 0; n < 100000; n++)
        deliver(&payload, START_S, (const uint8_t *)"closed", 6);
    send_some(&payload, (struct feed_datagram){MOLD, 1}, 16);
    assert_string_equal(final_stats(&payload).kind, "moldudp64");
}

RUN_TESTS(CASE(test_counts_equal_a_plain_model_under_loss_repeats_and_swaps),
          CASE(test_a_heartbeat_shows_the_loss_before_it_and_is_no_repeat),
          CASE(test_a_gap_longer_than_the_window_is_counted_whole),
          CASE(test_starting_again_at_one_is_a_restart_and_no_loss),
          CASE(test_short_loops_of_snapshots_lose_only_what_is_missing_inside_them),
          CASE(test_a_datagram_that_comes_after_the_restart_that_followed_it_makes_no_gap),
          CASE(test_what_is_sent_again_later_is_no_restart_and_makes_no_gap),
          CASE(test_the_end_of_a_session_shows_a_loss_and_a_leap_of_billions_is_none),
          CASE(test_each_unit_has_its_own_numbers_and_number_zero_has_none),
          CASE(test_a_feed_is_counted_when_the_capture_has_only_the_start_of_its_datagrams),
          CASE(test_a_header_that_fits_is_no_feed_unless_its_numbers_follow_each_other),
          CASE(test_ten_million_other_datagrams_are_never_taken_for_a_feed),
          CASE(test_a_feed_is_found_after_a_long_time_of_something_else),
          CASE(test_no_feed_is_taken_for_another_kind_wherever_it_is_joined))

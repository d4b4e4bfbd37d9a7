/* Loss, repeats, disorder and restarts in RTP and probes, in simulated time. */
#include "igmphctl/payload/probe.h"
#include "payloads.h"

enum {
    RUN_MAX = 3000,
    TICKS = 160
};

static void send_rtp(struct payload_check *payload, double time_s, uint64_t number,
                     uint64_t timestamp, uint32_t ssrc) {
    uint8_t bytes[RTP_HEADER + 4] = {0};
    write_rtp(bytes, 0, number, timestamp, ssrc);
    deliver(payload, time_s, bytes, sizeof(bytes));
}

static void send_probe(struct payload_check *payload, double time_s, uint32_t run,
                       uint64_t number) {
    char text[PROBE_TEXT_MAX];
    deliver(payload, time_s, (const uint8_t *)text, probe_write(text, run, (uint32_t)number));
}

/* Sends the numbers from `first` up to `end`, each at its time. */
static void send_range(struct payload_check *payload, double rate, uint64_t first, uint64_t end) {
    for (uint64_t n = first; n < end; n++)
        send_rtp(payload, START_S + (double)n / rate, n, n * TICKS, 0);
}

static void assert_counts(struct stream_stats got, struct stream_stats expected) {
    assert_true(got.has_numbers);
    assert_int_equal(got.lost, expected.lost);
    assert_int_equal(got.duplicates, expected.duplicates);
    assert_int_equal(got.reordered, expected.reordered);
    assert_int_equal(got.restarts, expected.restarts);
    assert_int_equal(got.uncertain, expected.uncertain);
}

/* One datagram on its way, which arrives at the time of the place `due`. */
struct flight {
    uint64_t due, place;
};

struct trial {
    uint64_t random;
    double rate, now_s, settled_s;
    bool uses_probes;
    struct payload_check payload;
    struct stream_stats model, shown;
};

static int compare_flights(const void *a, const void *b) {
    const struct flight *x = a;
    const struct flight *y = b;
    return x->due != y->due ? COMPARE(x->due, y->due) : COMPARE(x->place, y->place);
}

/*
 * No delay is longer than 0.8 s. Outages take their time, and may span several wraps. They do not
 * end on the numbers that have just been repeated, where a restart would look the same.
 */
static size_t plan_run(struct trial *trial, struct flight *flights) {
    uint64_t *random = &trial->random;
    const unsigned loss = random_below(random, 3) * 150;
    const unsigned disorder = random_below(random, 3) * 40;
    const uint32_t delay_max = trial->rate < 100 ? 40 : 400;
    const size_t sent = 600 + random_below(random, RUN_MAX / 2 - 600);
    size_t count = 0;
    uint64_t place = 0;
    for (size_t i = 0; i < sent; i++, place++) {
        const bool is_calm = i % 500 < 50; /* so that the run's pace can be seen */
        if (i % 500 == 25 && i > 500 && chance(random, 500))
            place += trial->rate > 1e5
                         ? random_below(random, 3) * 65536 + random_below(random, 64000)
                         : random_below(random, 8000);
        if (chance(random, loss) && i > 0)
            continue;
        const bool is_late = !is_calm && chance(random, disorder);
        flights[count++] =
            (struct flight){place + is_late * random_below(random, delay_max), place};
        if (!is_calm && i + 2 * delay_max < sent && chance(random, disorder))
            flights[count++] = (struct flight){place + random_below(random, delay_max), place};
    }
    qsort(flights, count, sizeof(*flights), compare_flights);
    return count;
}

static void apply_model(struct stream_stats *model, const struct flight *flights, size_t count) {
    static bool has_come[500000];
    uint64_t highest = 0;
    uint64_t distinct = 0;
    memset(has_come, 0, sizeof(has_come));
    for (const struct flight *flight = flights; flight < flights + count; flight++) {
        model->duplicates += has_come[flight->place];
        model->reordered += !has_come[flight->place] && flight->place < highest;
        distinct += !has_come[flight->place];
        has_come[flight->place] = true;
        highest = MAX(highest, flight->place);
    }
    model->lost += highest + 1 - distinct;
}

static void check_that_nothing_falls(struct trial *trial) {
    if (trial->now_s >= trial->settled_s + 1)
        payload_settle(&trial->payload, trial->settled_s = trial->now_s);
    const struct stream_stats now = payload_stats(&trial->payload);
    assert_true(now.lost >= trial->shown.lost && now.duplicates >= trial->shown.duplicates &&
                now.reordered >= trial->shown.reordered && now.restarts >= trial->shown.restarts);
    trial->shown = now;
}

static void play_run(struct trial *trial, uint32_t ssrc) {
    static struct flight flights[RUN_MAX];
    const size_t count = plan_run(trial, flights);
    const uint64_t first = random_below(&trial->random, 65536);
    const uint64_t timestamp = (uint64_t)(trial->model.restarts + 1) * 0x50000000;
    const double start_s = trial->now_s + random_below(&trial->random, 3);
    apply_model(&trial->model, flights, count);
    for (const struct flight *flight = flights; flight < flights + count; flight++) {
        trial->now_s = start_s + (double)flight->due / trial->rate;
        if (trial->uses_probes)
            send_probe(&trial->payload, trial->now_s, (uint32_t)timestamp, first + flight->place);
        else
            send_rtp(&trial->payload, trial->now_s, first + flight->place,
                     timestamp + flight->place * TICKS, ssrc);
        check_that_nothing_falls(trial);
    }
}

TEST(test_counts_equal_a_plain_model_under_loss_repeats_swaps_wraps_and_restarts) {
    static const double rates[] = {50, 1000, 130000};
    uint64_t random = test_seed();
    for (int round = 0; round < 300; round++) {
        struct trial trial = {random_next(&random), rates[round % 3], START_S,
                              .uses_probes = round % 5 == 0};
        play_run(&trial, 0);
        for (uint32_t ssrc = 0; trial.model.restarts < 2 && chance(&random, 500);) {
            trial.model.restarts++;
            play_run(&trial, ssrc += chance(&random, 500));
        }
        const struct stream_stats stats = final_stats(&trial.payload);
        assert_string_equal(stats.kind, trial.uses_probes ? "probe" : "rtp");
        assert_counts(stats, trial.model);
        payload_clear(&trial.payload);
    }
}

TEST(test_a_hole_is_lost_only_once_it_is_overdue_and_then_stays_lost) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    send_range(&payload, 100, 0, 95);
    send_range(&payload, 100, 96, 100);
    payload_settle(&payload, START_S + 1);
    assert_counts(payload_stats(&payload), (struct stream_stats){0});
    send_range(&payload, 100, 100, 300);
    payload_settle(&payload, START_S + 3);
    assert_counts(payload_stats(&payload), (struct stream_stats){.lost = 1});
    send_rtp(&payload, START_S + 3, 95, 95 * TICKS, 0);
    assert_counts(final_stats(&payload), (struct stream_stats){.lost = 1, .reordered = 1});
}

TEST(test_time_tells_a_long_gap_from_a_restart) {
    static const uint64_t gaps[] = {3000, 40000, 65000, 65536 + 500, 10 * 65536 + 7};
    for (size_t i = 0; i < ARRAY_LENGTH(gaps); i++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        send_range(&payload, 130000, 0, 2000);
        send_range(&payload, 130000, 2000 + gaps[i], 4000 + gaps[i]);
        assert_counts(final_stats(&payload), (struct stream_stats){.lost = gaps[i]});
    }
    AUTO_PAYLOAD struct payload_check payload = {0};
    for (uint64_t n = 0; n < 4000; n++)
        send_rtp(&payload, START_S + (double)n / 130000, n + n / 2000 * 20000, n * TICKS, 0);
    assert_counts(final_stats(&payload), (struct stream_stats){.restarts = 1});
}

TEST(test_an_outage_is_counted_whole_however_often_the_timestamp_wraps) {
    static const uint64_t gaps[] = {70000, 100000, 159000, 400000, 3600000};
    FOR_EACH (gap, gaps, ARRAY_LENGTH(gaps)) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        for (uint64_t n = 0; n < 6000 + 2 * *gap; n++) {
            n += n == 2000 || n == 4000 + *gap ? *gap : 0;
            send_rtp(&payload, START_S + (double)n / 1000, n, n * 27000, 0);
        }
        assert_counts(final_stats(&payload), (struct stream_stats){.lost = 2 * *gap});
    }
}

TEST(test_a_sender_that_pauses_has_lost_nothing) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    send_range(&payload, 130000, 0, 2000);
    for (uint64_t n = 2000; n < 2100; n++)
        send_rtp(&payload, START_S + 9, n, (n + 9 * 130000ULL) * TICKS, 0);
    assert_counts(final_stats(&payload), (struct stream_stats){0});
}

TEST(test_a_sender_that_starts_again_from_the_same_number_makes_no_duplicates) {
    static const struct {
        uint64_t count;
        double pause_s;
    } cases[] = {{500, 0}, {500, 5}, {50, 2}, {5000, 0}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        const uint64_t count = cases[i].count;
        for (uint64_t n = 0; n < 3 * count; n++) {
            const uint64_t own = n < count ? n : n - count;
            send_rtp(&payload, START_S + (double)n / 2000 + (n >= count) * cases[i].pause_s, own,
                     own * TICKS, 0);
        }
        assert_counts(final_stats(&payload), (struct stream_stats){.restarts = 1});
    }
}

TEST(test_senders_that_take_turns_are_neither_loss_nor_restarts) {
    for (uint32_t ssrc_step = 0; ssrc_step < 2; ssrc_step++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        for (uint32_t n = 0; n < 1000; n++)
            for (uint32_t sender = 0; sender < 1 + n / 400; sender++)
                if (n != 900 || sender != 1)
                    send_rtp(&payload, START_S + n / 100.0, n + sender * 20000, n * TICKS,
                             sender * ssrc_step);
        assert_counts(final_stats(&payload), (struct stream_stats){.lost = 1});
    }
}

TEST(test_rtp_is_counted_from_its_first_datagram) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    static const uint64_t numbers[] = {11, 9, 11, 14, 15, 16, 17, 18};
    for (size_t i = 0; i < ARRAY_LENGTH(numbers); i++) {
        assert_false(payload_stats(&payload).has_numbers);
        send_rtp(&payload, START_S, numbers[i], numbers[i] * TICKS, 7);
    }
    assert_counts(final_stats(&payload),
                  (struct stream_stats){.lost = 3, .duplicates = 1, .reordered = 1});
}

TEST(test_payloads_that_only_look_like_rtp_or_ts_are_never_accused) {
    uint64_t random = test_seed();
    for (int shape = 0; shape < 7; shape++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        for (uint32_t n = 0; n < 20000; n++) {
            uint8_t bytes[PACKET] = {0};
            for (size_t i = 0; shape >= 3 && i < 16; i++)
                bytes[i] = (uint8_t)random_next(&random);
            for (int i = 0; shape < 2 && i < 4; i++) /* a little-endian counter */
                bytes[i + 2 * shape] = (uint8_t)(n >> 8 * i);
            bytes[0] = shape == 0 || shape == 3 ? bytes[0] : shape == 6 ? 0x47 : 0x80;
            if (shape == 5)
                memset(bytes + 8, 0, 4);
            deliver(&payload, START_S + n / 1000.0, bytes, sizeof(bytes));
        }
        const struct stream_stats stats = final_stats(&payload);
        assert_string_equal(stats.kind, "udp");
        assert_false(stats.has_numbers || stats.has_continuity || stats.has_jitter);
        assert_int_equal(stats_damage(&stats) + stats.duplicates + stats.restarts, 0);
    }
}

TEST(test_a_gap_after_our_own_drops_is_uncertain_and_the_others_are_not) {
    static const uint64_t gaps[] = {50, 9000};
    for (size_t i = 0; i < ARRAY_LENGTH(gaps); i++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        const uint64_t next = 100 + gaps[i];
        uint8_t bytes[RTP_HEADER];
        send_range(&payload, 1000, 0, 90);
        send_range(&payload, 1000, 91, 100);
        write_rtp(bytes, 0, next, next * TICKS, 0);
        payload_count(&payload, &(struct datagram){START_S + (double)next / 1000, bytes, RTP_HEADER,
                                                   RTP_HEADER, true});
        send_range(&payload, 1000, next + 3, next + 10);
        assert_counts(final_stats(&payload),
                      (struct stream_stats){.lost = 3, .uncertain = gaps[i]});
    }
}

/* Every fifth pair is swapped, and the excerpt begins and ends inside a pair or between two. */
TEST(test_a_swap_at_an_end_of_an_excerpt_is_no_loss_and_a_hole_in_its_middle_is) {
    for (unsigned variant = 0; variant < 8; variant++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        const bool has_hole = variant & 4;
        for (uint64_t place = 100 + (variant & 1); place < 200 + (variant >> 1 & 1); place++) {
            uint8_t bytes[RTP_HEADER];
            const uint64_t number = place ^ (place % 10 < 2);
            write_rtp(bytes, 0, number, number * TICKS, 0);
            if (!has_hole || place != 155)
                payload_count(&payload,
                              &(struct datagram){START_S + (double)place / 100, bytes, RTP_HEADER,
                                                 RTP_HEADER, .is_of_excerpt = true});
        }
        assert_int_equal(final_stats(&payload).lost, has_hole);
    }
}

TEST(test_jitter_follows_rfc_3550_and_needs_a_known_clock) {
    for (uint8_t type = 0; type <= 96; type += 96) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        uint8_t bytes[RTP_HEADER];
        for (uint32_t n = 0; n < 500; n++) {
            write_rtp(bytes, type, n, UINT32_MAX - 999ULL + n * TICKS, 1);
            deliver(&payload, START_S + n * 0.02 + n % 2 * 0.004, bytes, sizeof(bytes));
        }
        const struct stream_stats stats = final_stats(&payload);
        assert_int_equal(stats.has_jitter, type == 0);
        assert_true(type != 0 || fabs(stats.jitter_s - 0.004) < 1e-6);
    }
}

TEST(test_a_stream_keeps_its_stats_through_other_packets_and_a_change_of_kind) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    static const uint8_t report[8] = {0x80, 200, 0, 1};
    deliver(&payload, START_S, report, sizeof(report));
    assert_true(payload_is_control(&payload));
    send_range(&payload, 100, 0, 1);
    send_range(&payload, 100, 2, 50);
    deliver(&payload, START_S, report, sizeof(report));
    send_range(&payload, 100, 52, 60);
    assert_false(payload_is_control(&payload));
    for (uint32_t n = 0; n < 40; n++)
        send_probe(&payload, START_S + 1, 1, n + (n > 30));
    assert_string_equal(payload_stats(&payload).kind, "probe");
    assert_counts(final_stats(&payload), (struct stream_stats){.lost = 4});
}

RUN_TESTS(CASE(test_counts_equal_a_plain_model_under_loss_repeats_swaps_wraps_and_restarts),
          CASE(test_a_hole_is_lost_only_once_it_is_overdue_and_then_stays_lost),
          CASE(test_time_tells_a_long_gap_from_a_restart),
          CASE(test_an_outage_is_counted_whole_however_often_the_timestamp_wraps),
          CASE(test_a_sender_that_pauses_has_lost_nothing),
          CASE(test_a_sender_that_starts_again_from_the_same_number_makes_no_duplicates),
          CASE(test_senders_that_take_turns_are_neither_loss_nor_restarts),
          CASE(test_rtp_is_counted_from_its_first_datagram),
          CASE(test_payloads_that_only_look_like_rtp_or_ts_are_never_accused),
          CASE(test_a_gap_after_our_own_drops_is_uncertain_and_the_others_are_not),
          CASE(test_a_swap_at_an_end_of_an_excerpt_is_no_loss_and_a_hole_in_its_middle_is),
          CASE(test_jitter_follows_rfc_3550_and_needs_a_known_clock),
          CASE(test_a_stream_keeps_its_stats_through_other_packets_and_a_change_of_kind))

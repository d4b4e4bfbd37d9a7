/* Pairs of legs in a channel table, in simulated time. */
#include "igmphctl/payload/sequence.h"
#include "two_legs.h"

#define IN_TIME ((const double[]){0, 0})
#define DIFFER (1U << STREAM_FAULT_LEGS_DIFFER)

/* How a run goes. Its times count from the start of the watch. */
struct weather {
    enum feed_kind kind;
    double rate;
    struct time_span sends;
    unsigned loss[PAIR_LEGS], late; /* in 1000 */
    struct time_span dead[PAIR_LEGS];
    double restart_s; /* or 0 */
};

static void restart(struct plant_datagram *datagram, uint64_t *random) {
    const bool is_rtp = datagram->feed.kind == RTP_KIND;
    const unsigned how = random_below(random, 3);
    datagram->restarts++;
    datagram->feed.session = how == 0 && (is_rtp || datagram->feed.kind <= IEX);
    datagram->feed.number = is_rtp && how < 2 ? random_below(random, 65536) : 1;
    datagram->timestamp += (1U << 30) + random_below(random, 1U << 31);
}

/* Video gives a timestamp to each frame of 2,160 datagrams. */
static void send_all(struct plant *plant, struct weather weather, uint64_t *random) {
    struct plant_datagram datagram = {{weather.kind, 100000 + random_below(random, 1U << 30)},
                                      random_below(random, UINT32_MAX)};
    const unsigned per_frame = weather.rate > 100000 ? 2160 : 1;
    for (unsigned n = 0; n < (weather.sends.end_s - weather.sends.start_s) * weather.rate; n++) {
        const double time_s = datagram.feed.sent_s = weather.sends.start_s + n / weather.rate;
        double late_s[PAIR_LEGS];
        if (weather.restart_s > 0 && time_s >= weather.restart_s && datagram.restarts == 0)
            restart(&datagram, random);
        const bool is_near_restart = fabs(time_s - weather.restart_s) < 0.05;
        datagram.feed.count = weather.kind < MDP3 && chance(random, 50) ? 0 : 1 + n % 4;
        datagram.feed.filler = (uint8_t)datagram.restarts;
        for (size_t leg = 0; leg < PAIR_LEGS; leg++) {
            datagram.comes[leg] =
                !chance(random, weather.loss[leg]) &&
                (time_s < weather.dead[leg].start_s || time_s >= weather.dead[leg].end_s);
            late_s[leg] = !is_near_restart && chance(random, weather.late)
                              ? MIN(0.02, 50 / weather.rate) * random_below(random, 100) / 100
                              : 0;
        }
        plant_send(plant, datagram, late_s);
        datagram.feed.number += weather.kind == RTP_KIND ? 1 : numbers_of(datagram.feed);
        datagram.timestamp +=
            (n + 1) % per_frame == 0 ? (uint32_t)(90000 * per_frame / weather.rate) : 0;
    }
}

static struct weather random_weather(enum feed_kind kind, double rate, double length_s,
                                     uint64_t *random) {
    const unsigned losses[] = {0, 1, 20, rate > 100000 ? 100 : 300};
    struct weather weather = {kind,
                              rate,
                              {1, 1 + length_s},
                              {losses[random_below(random, 4)], losses[random_below(random, 4)]},
                              chance(random, 500) ? 20 : 0};
    const double dies_s = 1 + length_s * random_below(random, 100) / 100;
    if (chance(random, 600))
        weather.dead[random_below(random, 2)] =
            (struct time_span){dies_s, dies_s + length_s * random_below(random, 70) / 100};
    if (chance(random, 500))
        weather.restart_s = 1 + length_s * (20 + random_below(random, 60)) / 100;
    return weather;
}

static void compare_with_receiver(enum feed_kind kind, double rate, double length_s,
                                  uint64_t *random) {
    AUTO_PLANT struct plant plant = {.never_stalls = rate > 100000}; /* no ring holds that much */
    const struct weather weather = random_weather(kind, rate, length_s, random);
    const size_t later = random_below(random, 2);
    const double limit_s = rate > 100000 ? 0.15 : 0.45; /* of SMPTE ST 2022-7 */
    plant.delays_s[later] = limit_s * (chance(random, 300) ? 1 : random_below(random, 100) / 100.0);
    send_all(&plant, weather, random);
    const struct pair_status *got = plant_watch(&plant, length_s + 3, random);
    const struct merge_figures expected = plant_receive(&plant);
    if (got->figures.lost != expected.lost || got->figures.covered != expected.covered ||
        got->figures.uncertain > 0 || !got->is_merged)
        fail_msg("kind %u at %g/s, skew %g on %zu, loss %u %u, dead %g-%g %g-%g, restart %g: "
                 "%ju lost of %ju, %ju covered of %ju, %ju uncertain, faults %x",
                 kind, rate, plant.delays_s[later], later, weather.loss[0], weather.loss[1],
                 weather.dead[0].start_s, weather.dead[0].end_s, weather.dead[1].start_s,
                 weather.dead[1].end_s, weather.restart_s, (uintmax_t)got->figures.lost,
                 (uintmax_t)expected.lost, (uintmax_t)got->figures.covered,
                 (uintmax_t)expected.covered, (uintmax_t)got->figures.uncertain, got->faults);
    assert_int_equal(stats_missing(&got->totals.checks), expected.lost);
    assert_int_equal(got->totals.damaged_s > 0, expected.lost > 0);
    assert_true(got->totals.silent_s == 0);
    assert_true(!got->figures.has_skew ||
                fabs(got->figures.skew_s - (plant.delays_s[1] - plant.delays_s[0])) < 0.021);
}

TEST(test_rtp_and_feeds_lose_what_a_plain_receiver_misses) {
    uint64_t random = test_seed();
    for (unsigned run = 0; run < 240; run++)
        compare_with_receiver(run % 2 ? RTP_KIND : run / 2 % FEED_KINDS, run % 3 ? 50 : 1000, 12,
                              &random);
}

TEST(test_video_whose_numbers_wrap_twice_a_second_does_too) {
    uint64_t random = test_seed();
    for (unsigned run = 0; run < 6; run++)
        compare_with_receiver(RTP_KIND, 130000, 3, &random);
}

TEST(test_a_watch_that_begins_and_ends_in_midstream_finds_no_loss_at_its_ends) {
    uint64_t random = test_seed();
    for (unsigned run = 0; run < 26; run++) {
        AUTO_PLANT struct plant plant = {0};
        plant.delays_s[run % 2] = 0.45;
        send_all(&plant,
                 (struct weather){run < 2 ? RTP_KIND : run / 2 % (FEED_KINDS + 1),
                                  run < 2 ? 130000 : 500,
                                  {-0.5, 3}},
                 &random);
        const struct pair_status *got = plant_watch(&plant, 2.5, &random);
        assert_true(got->is_merged && got->state == STATE_OK);
        assert_int_equal(got->figures.lost + got->figures.covered + got->figures.uncertain, 0);
        assert_true(fabs(got->figures.max_skew_s - 0.45) < 1e-6);
    }
}

TEST(test_our_own_drops_on_one_link_are_never_loss_on_both) {
    uint64_t random = test_seed();
    for (unsigned run = 0; run < 120; run++) {
        const double start_s = WATCH_FROM_S + 2 + random_below(&random, 8000) / 1000.0;
        AUTO_PLANT struct plant plant = {
            .drops = {start_s, start_s + 0.3 + random_below(&random, 4000) / 1000.0}};
        plant.delays_s[run % 2] = random_below(&random, 450) / 1000.0;
        send_all(&plant, (struct weather){run / 2 % (FEED_KINDS + 1), 500, {1, 12}, {300, 0}},
                 &random);
        const struct pair_status *got = plant_watch(&plant, 14, &random);
        assert_int_equal(got->figures.lost, 0);
        assert_true(got->figures.uncertain > 0 && got->totals.damaged_s == 0);
    }
}

TEST(test_legs_that_each_bring_what_the_other_lacks_lose_nothing) {
    uint64_t random = 1;
    AUTO_PLANT struct plant plant = {0};
    for (uint32_t n = 0; n < 1000; n++)
        plant_send(&plant,
                   (struct plant_datagram){{RTP_KIND, n, .sent_s = 1 + n / 100.0},
                                           n * 480,
                                           .comes = {n / 10 % 2, !(n / 10 % 2)}},
                   IN_TIME);
    const struct pair_status *got = plant_watch(&plant, 13, &random);
    assert_true(got->state == STATE_UNPROTECTED && got->faults == 0);
    assert_true(got->figures.lost == 0 && got->figures.covered == 1000);
}

static void other_session(struct plant_datagram *datagram) {
    datagram->feed.session++;
}

static void other_content(struct plant_datagram *datagram) {
    datagram->feed.filler++;
}

static void other_numbers(struct plant_datagram *datagram) {
    datagram->feed.number += 30000;
}

static void near_numbers(struct plant_datagram *datagram) {
    datagram->feed.number += 500;
}

static void other_kind(struct plant_datagram *datagram) {
    datagram->feed = (struct feed_datagram){CBOE, .count = 1};
}

static void other_kind_later(struct plant_datagram *datagram) {
    if (datagram->feed.sent_s > 1)
        other_kind(datagram);
}

TEST(test_legs_that_differ_are_not_merged) {
    static void (*const alterations[])(struct plant_datagram *) = {
        other_session, other_content,    other_numbers, near_numbers,
        other_kind,    other_kind_later, NULL};
    uint64_t random = test_seed();
    for (unsigned run = 0; run < 8 * ARRAY_LENGTH(alterations); run++) {
        AUTO_PLANT struct plant plant = {.alter_b = alterations[run / 8]};
        plant.delays_s[1] = plant.alter_b ? 0 : 0.7 + run % 8 / 2.0;
        send_all(&plant, (struct weather){run % 2 ? RTP_KIND : MOLD, 100, {-5, 20}}, &random);
        const struct pair_status *got = plant_watch(&plant, 10, &random);
        if (got->is_merged || got->faults != DIFFER || got->state != STATE_UNPROTECTED ||
            plant.table.pairs[0]->merge.figures.lost > 0 || got->totals.damaged_s > 0 ||
            got->totals.unprotected_s < 5)
            fail_msg("run %u: faults %x, state %u, %ju lost, %g s unprotected", run, got->faults,
                     got->state, (uintmax_t)got->figures.lost, got->totals.unprotected_s);
    }
}

static void other_session_for_a_while(struct plant_datagram *datagram) {
    datagram->feed.session = datagram->feed.sent_s > 5 && datagram->feed.sent_s < 10;
}

TEST(test_legs_are_merged_again_once_they_are_the_same) {
    uint64_t random = 1;
    AUTO_PLANT struct plant plant = {.alter_b = other_session_for_a_while};
    send_all(&plant, (struct weather){RTP_KIND, 100, {0, 30}, .dead = {{25, 25.1}, {25, 25.1}}},
             &random);
    const struct pair_status *got = plant_watch(&plant, 29, &random);
    assert_true(got->is_merged && got->state == STATE_DAMAGED && got->totals.unprotected_s >= 3);
    assert_int_equal(got->figures.lost, 10);
}

TEST(test_legs_further_apart_than_a_receiver_waits_protect_nothing) {
    uint64_t random = 1;
    AUTO_PLANT struct plant plant = {.delays_s = {0.5, 0}};
    send_all(&plant, (struct weather){RTP_KIND, 100, {-1, 10}}, &random);
    const struct pair_status *got = plant_watch(&plant, 5, &random);
    assert_true(got->state == STATE_UNPROTECTED && got->faults == 1U << STREAM_FAULT_LEGS_APART);
    for (size_t padding = 0; padding <= 900; padding += 900) {
        AUTO_PLANT struct plant fast = {
            .delays_s = {0.2, 0}, .padding = padding, .never_stalls = true};
        send_all(&fast, (struct weather){RTP_KIND, 40000, {-1, 3}}, &random);
        assert_int_equal(plant_watch(&fast, 2.5, &random)->state,
                         padding ? STATE_UNPROTECTED : STATE_OK);
    }
}

static void assert_as_received(struct plant *plant, double length_s, uint64_t *random) {
    const struct pair_status *got = plant_watch(plant, length_s, random);
    assert_true(got->is_merged);
    assert_int_equal(got->figures.lost, plant_receive(plant).lost);
    assert_int_equal(got->figures.covered, plant_receive(plant).covered);
}

/* Leg A misses one loop of snapshots whole. The feed without a time of sending restarts once. */
TEST(test_short_loops_are_merged_each_with_its_own_copy) {
    uint64_t random = test_seed();
    for (unsigned run = 0; run < 20; run++) {
        const enum feed_kind kind = run % 2 ? MDP3 : CBOE;
        AUTO_PLANT struct plant plant = {.delays_s = {run % 4 < 2 ? 0.3 : 0, 0.1},
                                         .never_stalls = true};
        const unsigned length = kind == MDP3 ? 10 : 60;
        for (unsigned n = 0; n < (kind == MDP3 ? 600 : 90); n++) {
            const bool is_inside = n % length > 0 && n % length < length - 1;
            plant_send(
                &plant,
                (struct plant_datagram){
                    {kind, 1 + n % length, 1, 1 + n / 100.0, .filler = (uint8_t)(n / length)},
                    .restarts = n / length,
                    {!(kind == MDP3 && n / length == 7) && !(is_inside && chance(&random, 200)),
                     !(is_inside && chance(&random, 200))}},
                IN_TIME);
        }
        assert_as_received(&plant, 9, &random);
    }
}

static void stamp_later(struct plant_datagram *datagram) {
    datagram->feed.sent_s += 0.02;
}

TEST(test_the_legs_of_a_feed_may_have_their_own_times_of_sending) {
    uint64_t random = test_seed();
    AUTO_PLANT struct plant plant = {
        .delays_s = {0, 0.02}, .alter_b = stamp_later, .never_stalls = true};
    send_all(&plant, (struct weather){XDP, 4, {1, 60}, {100, 100}}, &random);
    assert_as_received(&plant, 62, &random);
}

/* The timestamps of SMPTE ST 2110 come from the plant's clock, and so go on through a restart. */
TEST(test_a_restart_that_keeps_its_ssrc_and_its_timestamps_is_no_loss) {
    uint64_t random = 1;
    AUTO_PLANT struct plant plant = {.delays_s = {0, 0.1}};
    for (uint32_t n = 0; n < 600; n++)
        plant_send(&plant,
                   (struct plant_datagram){{RTP_KIND, n + n / 300 * 20000, .sent_s = 1 + n / 100.0},
                                           n * 480,
                                           n / 300,
                                           {true, true}},
                   IN_TIME);
    assert_as_received(&plant, 9, &random);
}

TEST(test_a_second_copy_or_a_stray_datagram_on_one_leg_covers_nothing) {
    uint64_t random = 1;
    AUTO_PLANT struct plant plant = {.delays_s = {0, 0.1}};
    for (uint32_t n = 0; n < 600; n++) {
        struct plant_datagram datagram = {
            {RTP_KIND, n, .sent_s = 1 + n / 100.0}, n * 480, .comes = {true, true}};
        plant_send(&plant, datagram, IN_TIME);
        datagram.comes[1] = false;
        datagram.sender = 1;
        plant_send(&plant, datagram, (const double[]){0.001, 0});
        datagram.feed.session = 1;
        if (n == 300)
            plant_send(&plant, datagram, IN_TIME);
    }
    const struct pair_status *got = plant_watch(&plant, 9, &random);
    assert_true(got->state == STATE_OK && got->figures.lost + got->figures.covered == 0);
}

TEST(test_two_slow_feeds_with_one_name_have_not_lost_the_numbers_between_them) {
    uint64_t random = 1;
    AUTO_PLANT struct plant plant = {.alter_b = other_numbers};
    for (unsigned n = 0; n < 8; n++)
        plant_send(&plant,
                   (struct plant_datagram){{MOLD, 1 + n, 1, (n < 4 ? 2 : 6) + n / 100.0},
                                           .comes = {true, true}},
                   IN_TIME);
    assert_int_equal(plant_watch(&plant, 7, &random)->faults, DIFFER);
    assert_int_equal(plant.table.pairs[0]->merge.figures.lost, 0);
}

TEST(test_a_late_datagram_leaves_the_rest_of_our_own_gap_uncertain) {
    struct number_runs runs = {0};
    number_runs_add(&runs, (struct number_run){1, 5});
    number_runs_add(&runs, (struct number_run){20, 21, .follows_drops = true});
    number_runs_add(&runs, (struct number_run){10, 11});
    assert_true(runs.count == 3 && runs.all[1].follows_drops && runs.all[2].follows_drops);
    number_runs_clear(&runs);
}

static void note_state(void *states, UNUSED const struct channel_table *table,
                       struct state_change change) {
    if (change.pair)
        strncat(states, liveness_state_name(change.pair->status.state), 1);
}

TEST(test_only_the_time_in_which_both_legs_are_dead_is_an_outage) {
    uint64_t random = test_seed();
    char states[64] = "";
    AUTO_PLANT struct plant plant = {
        .table.settings = {.on_change = note_state, .context = states}};
    send_all(&plant, (struct weather){RTP_KIND, 100, {0, 70}, .dead = {{10, 30}, {20, 45}}},
             &random);
    const struct pair_status *got = plant_watch(&plant, 69, &random);
    assert_string_equal(states, "ousuo");
    assert_true(fabs(got->totals.silent_s - 10) < 0.02 && got->totals.damaged_s == 0);
    assert_true(fabs(got->totals.unprotected_s - 25) < 0.02);
    assert_int_equal(got->totals.checks.outages, 1);
    assert_int_equal(got->figures.lost, 1000);
    assert_int_equal(got->figures.covered, 2500);
}

TEST(test_a_failure_of_both_legs_at_once_adds_no_unprotected_time) {
    uint64_t random = 1;
    for (unsigned run = 0; run < 100; run++) {
        const bool is_outage = run % 2;
        char states[64] = "";
        const struct time_span dead = {5 + run / 100.0, (is_outage ? 10.3 : 5.05) + run / 100.0};
        AUTO_PLANT struct plant plant = {
            .delays_s = {0, 0.3},
            .never_stalls = !is_outage,
            .table.settings = {.on_change = note_state, .context = states}};
        send_all(&plant, (struct weather){RTP_KIND, 100, {0, 25}, .dead = {dead, dead}}, &random);
        const struct pair_status *got = plant_watch(&plant, 24, &random);
        /* For a moment after an outage, the leg that is ahead may really be alone. */
        assert_string_equal(states, !is_outage ? "odo" : states[2] == 'u' ? "osuo" : "oso");
        assert_true(fabs(got->totals.damaged_s + got->totals.silent_s - (is_outage ? 5 : 1)) <
                    0.03);
        assert_true(got->totals.unprotected_s == 0);
    }
}

TEST(test_the_memory_of_a_merge_is_bounded_and_what_finds_no_room_is_no_loss) {
    struct leg_merge merge = {0};
    leg_merge_start(&merge, 1);
    for (uint32_t n = 0; n < 4 * MERGE_RUNS_MAX; n++) {
        const struct numbering numbering = {1, NUMBERS_OF_DATAGRAMS, SEQUENCE_BASE + n, 1,
                                            .session_s = 1};
        leg_merge_count(&merge, &(struct leg_datagram){&numbering, n % 2, &merge, 5 + n / 1e6});
    }
    assert_int_equal(merge.run_count, MERGE_RUNS_MAX);
    leg_merge_settle(&merge, &(struct merge_moment){6.5});
    for (uint32_t n = 0; n < 1000; n++) {
        const struct numbering numbering = {1 + n, NUMBERS_OF_DATAGRAMS,
                                            SEQUENCE_BASE + 4 * MERGE_RUNS_MAX, 1, .session_s = 1};
        leg_merge_count(&merge, &(struct leg_datagram){&numbering, 0, &merge, 6.5 + n / 1e6});
        if (n == 0)
            leg_merge_settle(&merge, &(struct merge_moment){7.5});
    }
    assert_int_equal(merge.count, MERGE_SERIES_MAX);
    assert_true(merge.figures.lost == 0 && merge.figures.uncertain == 3 * MERGE_RUNS_MAX);
    leg_merge_stop(&merge);
}

TEST(test_a_pair_keeps_its_totals_while_it_is_not_listed) {
    uint64_t random = 1;
    AUTO_PLANT struct plant plant = {0};
    send_all(&plant, (struct weather){RTP_KIND, 100, {0, 5}, .dead = {{2, 2.1}, {2, 2.1}}},
             &random);
    const struct pair_status *got = plant_watch(&plant, 5, &random);
    plant_relist(&plant, false);
    channel_table_sample(&plant.table, plant.table.clock.sample_end_s + 1);
    FOR_EACH_PAIR (pair, &plant.table)
        fail();
    plant_relist(&plant, true);
    channel_table_sample(&plant.table, plant.table.clock.sample_end_s + 1);
    assert_true(plant.table.pairs[0]->output->left_s == 0 && got->figures.lost == 10);
}

RUN_TESTS(CASE(test_rtp_and_feeds_lose_what_a_plain_receiver_misses),
          CASE(test_video_whose_numbers_wrap_twice_a_second_does_too),
          CASE(test_a_watch_that_begins_and_ends_in_midstream_finds_no_loss_at_its_ends),
          CASE(test_our_own_drops_on_one_link_are_never_loss_on_both),
          CASE(test_legs_that_each_bring_what_the_other_lacks_lose_nothing),
          CASE(test_legs_that_differ_are_not_merged),
          CASE(test_legs_are_merged_again_once_they_are_the_same),
          CASE(test_legs_further_apart_than_a_receiver_waits_protect_nothing),
          CASE(test_short_loops_are_merged_each_with_its_own_copy),
          CASE(test_the_legs_of_a_feed_may_have_their_own_times_of_sending),
          CASE(test_a_restart_that_keeps_its_ssrc_and_its_timestamps_is_no_loss),
          CASE(test_a_second_copy_or_a_stray_datagram_on_one_leg_covers_nothing),
          CASE(test_two_slow_feeds_with_one_name_have_not_lost_the_numbers_between_them),
          CASE(test_a_late_datagram_leaves_the_rest_of_our_own_gap_uncertain),
          CASE(test_only_the_time_in_which_both_legs_are_dead_is_an_outage),
          CASE(test_a_failure_of_both_legs_at_once_adds_no_unprotected_time),
          CASE(test_the_memory_of_a_merge_is_bounded_and_what_finds_no_room_is_no_loss),
          CASE(test_a_pair_keeps_its_totals_while_it_is_not_listed))

/* A channel's verdict through failovers, slow senders, several senders and failures of a link. */
#include "channel_tables.h"

#define ONE_CHANNEL &(struct channel){G}, 1

static const struct watched_channel *first_channel(const struct channel_table *table) {
    return table->groups[0].channels[0];
}

static void assert_totals(const struct channel_table *table, uint64_t outages, double silent_s,
                          double damaged_s) {
    const struct channel_stats *totals = &first_channel(table)->totals;
    assert_int_equal(totals->checks.outages, outages);
    assert_float_equal(totals->silent_s, silent_s, 0.011);
    assert_float_equal(totals->damaged_s, damaged_s, 0.011);
}

/* The datagram `n` of a stream with 100 a second. Another PID has a packet every two seconds. */
static void send_ts(struct channel_table *table, struct sent sent, unsigned n, bool in_rtp) {
    uint8_t bytes[RTP_HEADER + 6 * PACKET];
    uint8_t *packets = bytes + RTP_HEADER;
    sent.time_s = 100 + n / 100.0;
    sent.port = 5000;
    write_rtp(bytes, 33, n, n * 900ULL, sent.source + sent.source_port);
    for (size_t i = 0; i < 3; i++)
        write_ts(packets + i * PACKET, 256, n * 3 + (unsigned)i, PAYLOAD_ONLY, n);
    write_ts(packets + 3 * (size_t)PACKET, n % 200 == 150 ? 17 : 0x1fff, n / 200, PAYLOAD_ONLY, n);
    write_tables(packets + 4 * (size_t)PACKET, TYPE_DATA, TYPE_DATA);
    send_udp(table, sent, in_rtp ? bytes : packets, 6 * PACKET + (in_rtp ? RTP_HEADER : 0));
}

TEST(test_a_gap_is_damage_for_its_whole_length_and_an_outage_is_nothing_else) {
    for (unsigned run = 0; run < 4; run++) {
        const unsigned missing = run < 2 ? 201 : 501;
        AUTO_TABLE struct channel_table table = start_table(1, ONE_CHANNEL);
        for (unsigned n = 0; n < 1400; n += n == 499 ? missing + 1 : 1)
            send_ts(&table, (struct sent){0, A, G}, n, run % 2);
        channel_table_finish(&table, 114);
        assert_totals(&table, run >= 2, run < 2 ? 0 : 5.02, run < 2 ? 2.02 : 0);
        assert_int_equal(first_channel(&table)->liveness.state, run < 2 ? STATE_DAMAGED : STATE_OK);
        assert_int_equal(first_channel(&table)->totals.checks.continuity_errors, 2);
    }
}

TEST(test_a_datagram_that_is_only_late_is_no_damage) {
    AUTO_TABLE struct channel_table table = start_table(1, ONE_CHANNEL);
    for (unsigned n = 0; n < 1000; n++)
        if (n != 700)
            send_probe(&table, (struct sent){100 + n / 100.0, A, G, 5000},
                       n % 50 < 2 && n < 600 ? n ^ 1 : n);
    channel_table_finish(&table, 110);
    assert_totals(&table, 0, 0, 1);
}

/* They all count on all the time, as a main encoder and its hot spares do. */
TEST(test_senders_that_take_over_from_each_other_are_no_fault) {
    static const unsigned turns[] = {30, 100, 250, 900};
    for (size_t run = 0; run < 4 * ARRAY_LENGTH(turns); run++) {
        const unsigned turn = turns[run / 4];
        const unsigned senders = run / 2 % 2 ? 5 : 2;
        AUTO_TABLE struct channel_table table = start_table(1, ONE_CHANNEL);
        for (unsigned n = 0; n < 20 * turn; n++) {
            send_ts(&table, (struct sent){0, A + n / turn % senders, G}, n, run % 2);
            if (n >= turn && n % turn < turn / 4)
                send_ts(&table, (struct sent){0, A + (n / turn - 1) % senders, G}, n, run % 2);
        }
        channel_table_finish(&table, 100 + turn / 5.0);
        assert_totals(&table, 0, 0, 0);
        assert_int_equal(stats_damage(&first_channel(&table)->totals.checks), 0);
    }
}

TEST(test_a_sender_that_was_there_all_along_does_not_cover_the_loss_of_another) {
    AUTO_TABLE struct channel_table table = start_table(1, ONE_CHANNEL);
    for (unsigned n = 0; n < 1500; n++)
        for (uint32_t source = A; source <= B; source++)
            if (source == B ? n >= 100 : n / 200 != 4)
                send_probe(&table, (struct sent){100 + n / 100.0, source, G, 5000}, n);
    assert_int_equal(first_channel(&table)->totals.checks.lost, 200);
    assert_totals(&table, 0, 0, 2.01);
}

TEST(test_two_senders_of_ts_are_a_fault_from_two_hosts_or_one_until_one_stops) {
    for (unsigned on_one_host = 0; on_one_host < 2; on_one_host++) {
        AUTO_TABLE struct channel_table table = start_table(1, ONE_CHANNEL);
        for (unsigned n = 0; n < 2000; n++) {
            send_ts(&table, (struct sent){0, A, G, .source_port = 1}, n, true);
            if (n >= 500 && n <= 1500)
                send_ts(&table, (struct sent){0, on_one_host ? A : B, G, .source_port = 2}, n,
                        true);
            if (n == 700 || n == 1000 || n == 1900)
                assert_int_equal(first_channel(&table)->liveness.faults,
                                 n == 1000 ? 1U << STREAM_FAULT_SEVERAL_SENDERS : 0);
        }
        assert_totals(&table, 0, 0, 10);
    }
}

TEST(test_sources_that_are_joined_by_name_may_share_a_port) {
    AUTO_TABLE struct channel_table table = start_table(1, (struct channel[]){{G, A}, {G, B}}, 2);
    for (unsigned n = 0; n < 2000; n++)
        send_ts(&table, (struct sent){0, A + n % 2, G}, n / 2, true);
    assert_totals(&table, 0, 0, 0);
    assert_int_equal(table.groups[0].streams[0]->record.liveness.state, STATE_OK);
}

/* Sends bursts of text, and returns the time of the next. */
static double send_bursts(struct channel_table *table, double time_s, int bursts, int packets,
                          double gap_s, double period_s) {
    for (int i = 0; i < bursts * packets; i++) {
        const int burst = i / packets;
        send_udp(table, (struct sent){time_s + burst * period_s + i % packets * gap_s, A, G, 1900},
                 "text", 4);
    }
    return time_s + bursts * period_s;
}

TEST(test_a_slow_sender_has_outages_only_until_its_pace_is_known_and_when_it_stops) {
    static const struct {
        int packets;
        double gap_s, period_s;
        uint64_t outages;
    } paces[] = {{1, 0, 2, 0},      {1, 0, 6, 1},   {1, 0, 30, 1},    {4, 1, 120, 1},
                 {18, 0.1, 900, 1}, {6, 3, 120, 3}, {40, 0.01, 60, 1}};
    FOR_EACH (pace, paces, ARRAY_LENGTH(paces)) {
        AUTO_TABLE struct channel_table table = start_table(1, ONE_CHANNEL);
        double time_s = send_bursts(&table, 100, 30, pace->packets, pace->gap_s, pace->period_s);
        assert_int_equal(first_channel(&table)->liveness.outages, pace->outages);
        time_s = send_bursts(&table, time_s + pace->period_s, 20, pace->packets, pace->gap_s,
                             pace->period_s);
        for (int i = 0; i < 2; i++)
            time_s = send_bursts(&table, time_s + 5 * pace->period_s, 3, pace->packets, pace->gap_s,
                                 pace->period_s);
        assert_int_equal(first_channel(&table)->liveness.outages, pace->outages + 2);
        assert_int_equal(table.groups[0].streams[0]->record.liveness.outages, pace->outages + 2);
    }
}

TEST(test_each_pause_is_an_outage_for_a_fast_stream_for_media_and_with_a_limit_for_all) {
    for (int run = 0; run < 3; run++) {
        AUTO_TABLE struct channel_table table = start_table(1, ONE_CHANNEL);
        table.settings.is_silence_for_all = run == 2;
        for (unsigned n = 0; run == 1 && n < 10; n++)
            send_probe(&table, (struct sent){100 + n * 6, A, G, 5000}, n);
        if (run != 1)
            send_bursts(&table, 100, 10, run == 0 ? 30 : 1, 0.1, 60);
        assert_int_equal(first_channel(&table)->liveness.outages, 9);
    }
}

TEST(test_senders_past_the_limit_hide_no_loss_and_make_no_outage) {
    AUTO_TABLE struct channel_table table = start_table(2000, ONE_CHANNEL);
    for (uint32_t n = 0; n < 40 * 6; n++)
        for (uint32_t i = 0; n % 6 != 3 && i < 2000; i++)
            send_probe(&table, (struct sent){100 + n / 10.0, A + n / 6, G + i, 5000}, n);
    channel_table_finish(&table, 124);
    FOR_EACH (group, table.groups, table.count) {
        const struct channel_stats *totals = &group->channels[0]->totals;
        assert_true(totals->packets == 200 && totals->checks.lost == 40 && totals->silent_s == 0);
    }
    assert_true(table.stream_count <= WATCH_STREAMS_MAX && table.packets_past_limit == 0);
}

TEST(test_senders_that_follow_each_other_in_a_full_table_hide_no_loss) {
    AUTO_TABLE struct channel_table table = start_table(17, ONE_CHANNEL);
    for (uint32_t i = 0; i < WATCH_STREAMS_MAX; i++)
        send_probe(&table, (struct sent){100, IP(10, 0, 0, 0) + i, G + 1 + i % 16, 9000}, 0);
    for (uint32_t n = 0; n < 24; n++)
        if (n % 6 != 3)
            send_probe(&table, (struct sent){100 + n / 10.0, A + n / 6, G, 5000}, n);
    channel_table_finish(&table, 102.4);
    assert_int_equal(first_channel(&table)->totals.checks.lost, 4);
    assert_true(table.packets_past_limit == 0 && table.groups[0].stream_count == 2);
}

TEST(test_a_loss_stays_with_the_channel_that_was_watched_at_the_time) {
    AUTO_TABLE struct channel_table table = start_table(1, ONE_CHANNEL);
    for (uint32_t n = 0; n < 100; n++) {
        if (n != 48)
            send_probe(&table, (struct sent){100 + n / 10.0, A, G, 5000}, n);
        if (n == 50)
            relist(&table, 1, &(struct channel){G, .port = 5000}, 1);
    }
    assert_int_equal(first_channel(&table)->totals.checks.lost, 1);
    assert_int_equal(table.groups[0].channels[1]->liveness.state, STATE_OK);
}

TEST(test_the_gaps_of_two_ports_count_together_whichever_is_found_first) {
    AUTO_TABLE struct channel_table table = start_table(1, ONE_CHANNEL);
    for (uint32_t n = 0; n < 100; n++)
        for (uint16_t port = 5000; port <= 5001; port++)
            if (port == 5000 ? n != 44 : n <= 25 || n >= 45)
                send_probe(&table, (struct sent){100 + n / 10.0, A, G, port}, n);
    assert_totals(&table, 0, 0, 2);
}

TEST(test_a_viewer_neither_interrupts_a_channel_by_leaving_nor_keeps_it_up_by_staying) {
    static const uint8_t report[8] = {0x80, 201, 0, 1};
    for (uint16_t port = 5000; port <= 5001; port++) {
        AUTO_TABLE struct channel_table table =
            start_table(1, &(struct channel){G, .port = 5000}, 1);
        for (uint32_t n = 0; n < 800; n++) {
            if (n <= 600)
                send_probe(&table, (struct sent){100 + n / 10.0, A, G, 5000}, n);
            if (n % 20 == 10)
                send_udp(&table, (struct sent){100 + n / 10.0, B + (n > 200), G, port}, report,
                         sizeof(report));
        }
        assert_totals(&table, 1, 19, 0);
        assert_true(table.groups[0].streams[1]->is_replaced &&
                    !table.groups[0].streams[0]->is_replaced);
    }
}

TEST(test_a_stream_is_replaced_by_a_new_port_and_not_by_one_that_was_there_before) {
    AUTO_TABLE struct channel_table table = start_table(1, ONE_CHANNEL);
    for (uint32_t n = 0; n < 300; n++) {
        send_probe(&table, (struct sent){100 + n / 10.0, A, G, n < 100 ? 5000 : 5002}, n);
        if (n < 200)
            send_probe(&table, (struct sent){100 + n / 10.0, A, G, 6000}, n);
    }
    assert_true(table.groups[0].streams[0]->is_replaced &&
                !table.groups[0].streams[2]->is_replaced);
    assert_totals(&table, 0, 0, 0);
}

TEST(test_many_channels_that_fail_in_one_second_are_told_once_and_a_few_are_not) {
    for (unsigned run = 0; run < 3; run++) {
        const unsigned failing = run == 2 ? 4 : 30;
        AUTO_TABLE struct channel_table table = start_table(40, ONE_CHANNEL);
        for (uint32_t turn = 0; turn < 200 * 40; turn++) {
            const double time_s = 100 + turn / 400.0;
            if (turn % 40 >= failing || time_s < 105.05 || time_s > (run == 1 ? 110 : 107))
                send_probe(&table, (struct sent){time_s, A, G + turn % 40, 5000}, turn / 40);
        }
        const struct link_failure *failure = &table.failures[0].failure;
        assert_int_equal(failure->failed, run == 2 ? 0 : 30);
        assert_true(run == 2 || (failure->channels == 40 && fabs(failure->start_s - 105) < 0.2));
        assert_int_equal(link_failure_is_silence(failure), run == 1);
        assert_int_equal(table.failures[1].failure.failed, 0);
    }
}

TEST(test_what_was_left_is_forgotten_after_a_day_and_gives_up_its_room) {
    AUTO_TABLE struct channel_table table = start_table(100, ONE_CHANNEL);
    send_probe(&table, (struct sent){100, A, G + 99, 5000}, 0);
    relist(&table, 1, ONE_CHANNEL);
    channel_table_sample(&table, 101 + WATCH_FORGET_S);
    assert_int_equal(table.channel_count, 100);
    channel_table_sample(&table, 102 + WATCH_FORGET_S);
    assert_true(table.count == 1 && table.channel_count == 1 && table.stream_count == 0);
    assert_true(channel_table_find(&table, 0, G) && !channel_table_find(&table, 0, G + 1));
}

RUN_TESTS(CASE(test_a_gap_is_damage_for_its_whole_length_and_an_outage_is_nothing_else),
          CASE(test_a_datagram_that_is_only_late_is_no_damage),
          CASE(test_senders_that_take_over_from_each_other_are_no_fault),
          CASE(test_a_sender_that_was_there_all_along_does_not_cover_the_loss_of_another),
          CASE(test_two_senders_of_ts_are_a_fault_from_two_hosts_or_one_until_one_stops),
          CASE(test_sources_that_are_joined_by_name_may_share_a_port),
          CASE(test_a_slow_sender_has_outages_only_until_its_pace_is_known_and_when_it_stops),
          CASE(test_each_pause_is_an_outage_for_a_fast_stream_for_media_and_with_a_limit_for_all),
          CASE(test_senders_past_the_limit_hide_no_loss_and_make_no_outage),
          CASE(test_senders_that_follow_each_other_in_a_full_table_hide_no_loss),
          CASE(test_a_loss_stays_with_the_channel_that_was_watched_at_the_time),
          CASE(test_the_gaps_of_two_ports_count_together_whichever_is_found_first),
          CASE(test_a_viewer_neither_interrupts_a_channel_by_leaving_nor_keeps_it_up_by_staying),
          CASE(test_a_stream_is_replaced_by_a_new_port_and_not_by_one_that_was_there_before),
          CASE(test_many_channels_that_fail_in_one_second_are_told_once_and_a_few_are_not),
          CASE(test_what_was_left_is_forgotten_after_a_day_and_gives_up_its_room))

/* The rows, rates and changes of top and watch, in simulated time. */
#include "channel_tables.h"
#include "igmphctl/watch/table/stream_rows.h"

static struct channel news_and_sport[] = {{G, .port = 5000, .name = "News"},
                                          {G, .port = 5002, .name = "Sport"}};

static char changes[512];

static void note_change(UNUSED void *context, UNUSED const struct channel_table *table,
                        struct state_change change) {
    const struct liveness *liveness =
        change.stream ? &change.stream->record.liveness : &change.channel->liveness;
    const size_t used = strlen(changes);
    snprintf(changes + used, sizeof(changes) - used, "%.0f %s; ", change.time_s,
             change.is_leave ? "left" : liveness_state_name(liveness->state));
}

/* One group, as top watches it. */
static struct channel_table watch(struct channel *channels, size_t count) {
    struct channel_table table = start_table(1, channels, count);
    table.settings.forget_s = TOP_FORGET_S;
    table.settings.keeps_replaced = false;
    return table;
}

/* One group, as the verb watch does it. */
static struct channel_table record(struct channel *channels, size_t count) {
    struct channel_table table = start_table(1, channels, count);
    table.settings.on_change = note_change;
    table.settings.is_recorded = true;
    changes[0] = '\0';
    return table;
}

static void send_packet(struct channel_table *table, uint32_t source, uint16_t port) {
    channel_table_count(
        table, 0, &(struct captured_packet){table->clock.sample_start_s, source, G, 1, 1000, port});
}

/* Ten probes a second are sent, and their numbers tell the time. Those below `first` are lost. */
static void pass_probes(struct channel_table *table, int seconds, unsigned first) {
    for (int i = 0; i < seconds; i++) {
        for (unsigned j = i == 0 ? first : 0; j < 10; j++) {
            const double time_s = table->clock.sample_start_s + j / 10.0;
            send_probe(table, (struct sent){time_s, A, G, 5000}, (uint32_t)(time_s * 10 + 0.5));
        }
        channel_table_sample(table, table->clock.sample_end_s + 1);
    }
}

static const struct stream_stats *first_stats(const struct channel_table *table) {
    return &table->groups[0].streams[0]->stats;
}

static void assert_incidents(const struct channel_table *table, const char *expected) {
    const struct timeline *incidents = &table->groups[0].channels[0]->incidents;
    char text[512] = "";
    for (size_t i = 0; i < incidents->count; i++)
        snprintf(text + strlen(text), 64, "%.1f-%.1f %s; ", incidents->all[i].start_s,
                 incidents->all[i].end_s,
                 incidents->all[i].kind == PERIOD_SILENT ? "silent" : "damaged");
    assert_string_equal(text, expected);
}

/* Each second has one packet, unless the source is 0. */
static void pass(struct channel_table *table, int seconds, uint32_t source, uint16_t port) {
    for (int i = 0; i < seconds; i++) {
        if (source != 0)
            send_packet(table, source, port);
        channel_table_sample(table, table->clock.sample_end_s + 1);
    }
}

static void assert_rows(const struct channel_table *table, const char *expected) {
    CLEANUP(stream_rows_clear) struct stream_rows rows = {0};
    char text[512] = "";
    assert_int_equal(stream_rows_of_streams(&rows, table), 0);
    stream_rows_sort(&rows, ORDER_GROUP, false);
    FOR_EACH (row, rows.all, MIN(rows.count, 4)) {
        const struct row_cells cells = stream_rows_describe(table, row);
        snprintf(text + strlen(text), 128, "%s %u %s %s %s; ", row->name ? row->name : "-",
                 row->port, cells.source, row->state == STATE_SILENT ? "silent" : cells.bits,
                 cells.last);
    }
    assert_string_equal(text, expected);
}

TEST(test_a_packet_counts_in_the_sample_of_its_time_stamp) {
    AUTO_TABLE struct channel_table table = watch(NULL, 0);
    static const double times_s[] = {99.9, 100.1, 100.9, 101.01};
    for (size_t i = 0; i < ARRAY_LENGTH(times_s); i++)
        channel_table_count(&table, 0, &(struct captured_packet){times_s[i], A, G, 1, 1000, 1});
    pass(&table, 1, 0, 0);
    assert_rows(&table, "- 1 192.0.2.1 16.0k now; ");
    pass(&table, 1, 0, 0);
    assert_rows(&table, "- 1 192.0.2.1 8.00k now; ");
}

TEST(test_a_channel_is_silent_after_three_seconds_whatever_else_its_group_carries) {
    AUTO_TABLE struct channel_table table = watch(news_and_sport, 2);
    pass(&table, 2, A, 5002);
    assert_rows(&table, "News 5000 - 0 never; Sport 5002 192.0.2.1 8.00k 1s; ");
    pass(&table, 1, A, 5004);
    assert_rows(&table,
                "News 5000 - silent never; Sport 5002 192.0.2.1 0 2s; - 5004 192.0.2.1 8.00k 1s; ");
}

TEST(test_a_channel_that_changes_its_sender_is_not_shown_as_silent) {
    AUTO_TABLE struct channel_table table = watch(news_and_sport, 1);
    pass(&table, 1, A, 5000);
    pass(&table, 2, B, 5000);
    assert_rows(&table, "News 5000 192.0.2.2 8.00k 1s; ");
}

TEST(test_a_stream_that_has_stopped_leaves_its_channel_silent_through_a_new_listing) {
    AUTO_TABLE struct channel_table table = watch(news_and_sport, 1);
    pass(&table, 1, A, 5000);
    pass(&table, 9, 0, 0);
    assert_rows(&table, "News 5000 192.0.2.1 silent 10s; ");
    pass(&table, 80, 0, 0);
    relist(&table, 1, news_and_sport, 1);
    assert_rows(&table, "News 5000 - silent 90s; ");
}

TEST(test_a_datagram_in_fragments_counts_once_and_only_if_all_of_them_come) {
    uint64_t random = test_seed();
    AUTO_TABLE struct channel_table table = watch(news_and_sport, 1);
    uint64_t whole = 0;
    for (unsigned n = 0; n < 2000; n++) {
        uint8_t udp[4000] = {0};
        const size_t size = write_udp(udp, 5000, RTP_HEADER + 20 * PACKET);
        write_rtp(udp + 8, 33, n, n * 90ULL, 1);
        for (size_t i = 0; i < 20; i++)
            write_ts(udp + 8 + RTP_HEADER + i * PACKET, 256, n * 20 + (unsigned)i, PAYLOAD_ONLY, n);
        const size_t lost = n % 10 == 5 ? random_below(&random, 3) : 3;
        const size_t turn = random_below(&random, 3);
        for (size_t i = 0; i < (lost < 3 ? 4 : 3); i++) {
            const size_t at = (i + turn) % 3 * 1480;
            if (at != lost * 1480)
                send_ip(&table,
                        (struct sent){100 + n / 2000.0, A, G, .id = n,
                                      .fragment = at / 8 | (at + 1480 < size ? 0x2000 : 0)},
                        udp + at, MIN(size - at, 1480));
        }
        whole += lost == 3;
    }
    channel_table_finish(&table, 101);
    assert_int_equal(table.stream_count, 1);
    assert_int_equal(table.groups[0].streams[0]->meter.all_packets, whole);
    assert_int_equal(first_stats(&table)->lost, 200);
    assert_int_equal(first_stats(&table)->continuity_errors, 200);
}

TEST(test_datagrams_that_we_have_no_room_to_put_together_are_not_blamed_on_the_network) {
    AUTO_TABLE struct channel_table table = watch(news_and_sport, 1);
    pass_probes(&table, 1, 0);
    for (size_t id = 0; id <= FRAGMENTS_WAITING_MAX; id++)
        send_ip(&table, (struct sent){101, A, G, .id = id, .fragment = 0x2001},
                (const uint8_t[8]){0}, 8);
    pass_probes(&table, 3, 1);
    assert_int_equal(first_stats(&table)->lost, 0);
    assert_int_equal(first_stats(&table)->uncertain, 1);
}

TEST(test_a_batch_counts_as_its_datagrams_whether_or_not_the_capture_knows_their_size) {
    for (int segment = -1; segment <= 100; segment += 101) {
        AUTO_TABLE struct channel_table table = watch(news_and_sport, 1);
        for (unsigned n = 0; n < 50; n += n == 10 ? 20 : 10) {
            uint8_t udp[8 + 1000] = {0};
            for (size_t i = 0; i < 10; i++)
                write_rtp(udp + 8 + 100 * i, 96, n + i, 0, 0);
            send_ip(&table, (struct sent){100, A, G, .segment = segment}, udp,
                    write_udp(udp, 5000, 950));
        }
        channel_table_finish(&table, 101);
        assert_int_equal(table.groups[0].meter.all_packets, 40);
        assert_int_equal(table.groups[0].streams[0]->meter.all_bytes, 40 * 28 + 4 * 950);
        assert_int_equal(first_stats(&table)->lost, 10);
    }
}

TEST(test_a_stream_is_damaged_for_ten_seconds_and_each_change_is_told_and_recorded) {
    AUTO_TABLE struct channel_table table = record(news_and_sport, 1);
    pass(&table, 4, 0, 0);
    pass_probes(&table, 2, 0);
    pass_probes(&table, 20, 2);
    pass(&table, 100, 0, 0);
    pass_probes(&table, 5, 0);
    assert_string_equal(changes, "103 silent; 105 ok; 108 damaged; 118 ok; 129 silent; 227 ok; ");
    assert_incidents(&table, "100.0-104.0 silent; 105.2-106.2 damaged; 125.9-226.0 silent; ");
    assert_int_equal(first_stats(&table)->lost, 1002);
    assert_int_equal(first_stats(&table)->outages, 1);
    assert_true(fabs(first_stats(&table)->longest_gap_s - 100.1) < 0.001);
}

TEST(test_an_outage_that_ends_between_two_samples_is_counted) {
    AUTO_TABLE struct channel_table table = record(news_and_sport, 1);
    channel_table_count(&table, 0, &(struct captured_packet){100.2, A, G, 1, 1000, 5000});
    pass(&table, 3, 0, 0);
    channel_table_count(&table, 0, &(struct captured_packet){103.4, A, G, 1, 1000, 5000});
    pass(&table, 1, 0, 0);
    assert_string_equal(changes, "101 ok; 103 silent; 104 ok; ");
    assert_incidents(&table, "100.2-103.4 silent; ");
    assert_int_equal(first_stats(&table)->outages, 1);
}

TEST(test_our_own_drops_make_no_outage_but_do_not_hide_a_dead_channel_for_ever) {
    AUTO_TABLE struct channel_table table = record(news_and_sport, 1);
    pass_probes(&table, 2, 0);
    table.links[0].drops_s = 112;
    pass(&table, 10, 0, 0);
    pass_probes(&table, 5, 0);
    assert_int_equal(first_stats(&table)->uncertain, 100);
    assert_true(first_stats(&table)->longest_gap_s < 0.2);
    assert_incidents(&table, "");
    for (int i = 0; i < 40; i++) {
        table.links[0].drops_s = table.clock.sample_end_s;
        pass(&table, 1, 0, 0);
    }
    assert_string_equal(changes, "101 ok; 147 silent; ");
}

TEST(test_rtcp_neither_flaps_nor_keeps_a_dead_channel_up) {
    AUTO_TABLE struct channel_table table = record(&(struct channel){G}, 1);
    uint8_t udp[16] = {[8] = 0x80, 200, 0, 1};
    for (int i = 0; i < 4; i++) {
        send_ip(&table, (struct sent){table.clock.sample_start_s, A, G}, udp,
                write_udp(udp, 5001, 8));
        pass(&table, 5, i == 0 ? A : 0, 5000);
    }
    assert_string_equal(changes, "101 ok; 101 ok; 107 silent; ");
    assert_incidents(&table, "104.0-120.0 silent; ");
}

TEST(test_the_record_of_a_channel_outlasts_a_change_of_sender_and_a_leave) {
    AUTO_TABLE struct channel_table table = record(news_and_sport, 1);
    pass_probes(&table, 1, 0);
    pass_probes(&table, 3, 1);
    pass(&table, 5, B, 5000);
    assert_true(table.groups[0].streams[0]->is_replaced);
    relist(&table, 0, NULL, 0);
    pass(&table, 50, 0, 0);
    assert_rows(&table, "");
    relist(&table, 1, news_and_sport, 1);
    pass_probes(&table, 3, 0);
    assert_contains(changes, "109 left; 109 left; 160 ok; 162 silent; ");
    assert_incidents(&table, "100.1-101.1 damaged; ");
    assert_int_equal(first_stats(&table)->lost, 1);
}

TEST(test_an_endless_flood_takes_no_more_room_and_no_record_of_a_channel) {
    AUTO_TABLE struct channel_table table = record(news_and_sport, 2);
    pass_probes(&table, 2, 0);
    for (uint32_t i = 0; i < 100000; i++) {
        send_packet(&table, B + i, i % 2 ? 5002 : 9000);
        assert_true(table.stream_count <= WATCH_GROUP_STREAMS_MAX + 4);
        if (i % 5000 == 0)
            pass(&table, 1, 0, 0);
    }
    assert_int_equal(first_stats(&table)->outages, 1);
    assert_string_equal(first_stats(&table)->kind, "probe");
}

TEST(test_rates_round_to_three_digits) {
    static const struct {
        double rate;
        const char *text;
    } cases[] = {{0, "0"},        {999.4, "999"},  {999.6, "1.00k"},
                 {9996, "10.0k"}, {99960, "100k"}, {1.234e9, "1.23G"}};
    char text[16];
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        stats_write_rate(text, cases[i].rate);
        assert_string_equal(text, cases[i].text);
    }
}

TEST(test_a_flood_of_streams_is_bounded_and_hides_no_channel) {
    AUTO_TABLE struct channel_table table = watch(news_and_sport, 1);
    for (uint32_t i = 0; i < WATCH_GROUP_STREAMS_MAX + 10; i++)
        send_packet(&table, B + i, 9000);
    pass(&table, 1, A, 5000);
    assert_int_equal(table.stream_count, WATCH_GROUP_STREAMS_MAX + 1);
    assert_int_equal(table.packets_past_limit, 10);
    pass(&table, 60, A, 5000);
    assert_rows(&table, "News 5000 192.0.2.1 8.00k 1s; ");
}

RUN_TESTS(CASE(test_a_packet_counts_in_the_sample_of_its_time_stamp),
          CASE(test_a_channel_is_silent_after_three_seconds_whatever_else_its_group_carries),
          CASE(test_a_channel_that_changes_its_sender_is_not_shown_as_silent),
          CASE(test_a_stream_that_has_stopped_leaves_its_channel_silent_through_a_new_listing),
          CASE(test_a_datagram_in_fragments_counts_once_and_only_if_all_of_them_come),
          CASE(test_datagrams_that_we_have_no_room_to_put_together_are_not_blamed_on_the_network),
          CASE(test_a_batch_counts_as_its_datagrams_whether_or_not_the_capture_knows_their_size),
          CASE(test_a_stream_is_damaged_for_ten_seconds_and_each_change_is_told_and_recorded),
          CASE(test_an_outage_that_ends_between_two_samples_is_counted),
          CASE(test_our_own_drops_make_no_outage_but_do_not_hide_a_dead_channel_for_ever),
          CASE(test_rtcp_neither_flaps_nor_keeps_a_dead_channel_up),
          CASE(test_the_record_of_a_channel_outlasts_a_change_of_sender_and_a_leave),
          CASE(test_an_endless_flood_takes_no_more_room_and_no_record_of_a_channel),
          CASE(test_rates_round_to_three_digits),
          CASE(test_a_flood_of_streams_is_bounded_and_hides_no_channel))

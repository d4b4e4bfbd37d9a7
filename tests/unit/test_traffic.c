/* Which rows top shows, in simulated time. */
#include "streams/traffic_rows.h"
#include "test.h"

#define AUTO_TRAFFIC CLEANUP(traffic_clear)
#define G IP(239, 1, 1, 1)
#define A IP(192, 0, 2, 1)
#define B IP(192, 0, 2, 2)

static struct channel news_and_sport[] = {{G, .port = 5000, .name = "News"},
                                          {G, .port = 5002, .name = "Sport"}};

/* One group, watched from second 100 on, in samples of a second. */
static struct traffic watch(struct channel *channels, size_t count) {
    struct traffic traffic = {
        .silent_s = TRAFFIC_SILENT_S, .sample_start_s = 100, .sample_end_s = 101};
    assert_int_equal(traffic_add(&traffic, "e", G), 0);
    assert_int_equal(traffic_add_channels(&traffic, &(struct channels){channels, count}), 0);
    traffic_watch(&traffic, 100);
    return traffic;
}

static void send_packet(struct traffic *traffic, uint32_t source, uint16_t port) {
    traffic_count(traffic, "e",
                  &(struct tapped){traffic->sample_start_s, source, G, 1, 1000, port});
}

/* Each second has one packet, unless the source is 0. */
static void pass(struct traffic *traffic, int seconds, uint32_t source, uint16_t port) {
    for (int i = 0; i < seconds; i++) {
        if (source != 0)
            send_packet(traffic, source, port);
        traffic_sample(traffic, traffic->sample_end_s + 1);
    }
}

static void assert_rows(const struct traffic *traffic, const char *expected) {
    CLEANUP(traffic_rows_clear) struct traffic_rows rows = {0};
    char text[512] = "";
    assert_int_equal(traffic_rows_of_streams(&rows, traffic), 0);
    traffic_rows_sort(&rows, ORDER_GROUP, false);
    for (const struct traffic_row *row = rows.all; row < rows.all + MIN(rows.count, 4); row++) {
        const struct traffic_cells cells = traffic_rows_describe(traffic, row);
        snprintf(text + strlen(text), 128, "%s %u %s %s %s; ", row->name ? row->name : "-",
                 row->port, cells.source, row->is_silent ? "silent" : cells.bits, cells.last);
    }
    assert_string_equal(text, expected);
}

TEST(test_a_packet_counts_in_the_sample_of_its_time_stamp) {
    AUTO_TRAFFIC struct traffic traffic = watch(NULL, 0);
    static const double times_s[] = {99.9, 100.1, 100.9, 101.01};
    for (size_t i = 0; i < ARRAY_LENGTH(times_s); i++)
        traffic_count(&traffic, "e", &(struct tapped){times_s[i], A, G, 1, 1000, 1});
    pass(&traffic, 1, 0, 0);
    assert_rows(&traffic, "- 1 192.0.2.1 16.0k now; ");
    pass(&traffic, 1, 0, 0);
    assert_rows(&traffic, "- 1 192.0.2.1 8.00k now; ");
}

TEST(test_a_channel_is_silent_after_three_seconds_whatever_else_its_group_carries) {
    AUTO_TRAFFIC struct traffic traffic = watch(news_and_sport, 2);
    pass(&traffic, 2, A, 5002);
    assert_rows(&traffic, "News 5000 - 0 never; Sport 5002 192.0.2.1 8.00k 1s; ");
    pass(&traffic, 1, A, 5004);
    assert_rows(&traffic,
                "News 5000 - silent never; Sport 5002 192.0.2.1 0 2s; - 5004 192.0.2.1 8.00k 1s; ");
}

TEST(test_a_channel_that_changes_its_sender_is_not_shown_as_silent) {
    AUTO_TRAFFIC struct traffic traffic = watch(news_and_sport, 1);
    pass(&traffic, 1, A, 5000);
    pass(&traffic, 2, B, 5000);
    assert_rows(&traffic, "News 5000 192.0.2.2 8.00k 1s; ");
}

TEST(test_a_stream_that_has_stopped_leaves_its_channel_silent_through_a_new_listing) {
    AUTO_TRAFFIC struct traffic old = watch(news_and_sport, 1);
    AUTO_TRAFFIC struct traffic traffic = watch(news_and_sport, 1);
    pass(&old, 1, A, 5000);
    pass(&old, 9, 0, 0);
    assert_rows(&old, "News 5000 192.0.2.1 silent 10s; ");
    pass(&old, 80, 0, 0);
    traffic_inherit(&traffic, &old);
    assert_rows(&traffic, "News 5000 - silent 90s; ");
}

TEST(test_later_fragments_count_for_the_port_of_the_first) {
    AUTO_TRAFFIC struct traffic traffic = watch(news_and_sport, 1);
    static const uint16_t ports[] = {0, 5000, 0};
    for (size_t i = 0; i < ARRAY_LENGTH(ports); i++)
        traffic_count(&traffic, "e", &(struct tapped){100, A, G, 1, 1000, ports[i], true});
    pass(&traffic, 1, 0, 0);
    assert_rows(&traffic, "News 5000 192.0.2.1 16.0k 1s; ");
}

TEST(test_a_flood_of_streams_is_bounded_and_hides_no_channel) {
    AUTO_TRAFFIC struct traffic traffic = watch(news_and_sport, 1);
    for (uint32_t i = 0; i < TRAFFIC_GROUP_STREAMS_MAX + 10; i++)
        send_packet(&traffic, B + i, 9000);
    pass(&traffic, 1, A, 5000);
    assert_int_equal(traffic.stream_count, TRAFFIC_GROUP_STREAMS_MAX + 1);
    assert_int_equal(traffic.unsorted_packets, 10);
    pass(&traffic, 60, A, 5000);
    assert_rows(&traffic, "News 5000 192.0.2.1 8.00k 1s; ");
}

RUN_TESTS(CASE(test_a_packet_counts_in_the_sample_of_its_time_stamp),
          CASE(test_a_channel_is_silent_after_three_seconds_whatever_else_its_group_carries),
          CASE(test_a_channel_that_changes_its_sender_is_not_shown_as_silent),
          CASE(test_a_stream_that_has_stopped_leaves_its_channel_silent_through_a_new_listing),
          CASE(test_later_fragments_count_for_the_port_of_the_first),
          CASE(test_a_flood_of_streams_is_bounded_and_hides_no_channel))

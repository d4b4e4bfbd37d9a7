/* The record of watch, from the datagrams to the figures of a report. */
#include "channel_tables.h"
#include "igmphctl/watch/record/recorder.h"
#include "igmphctl/watch/table/channel_states.h"
#include "lib/base/text.h"
#include "lib/igmp/random.h"
#include "records.h"

#include <sys/resource.h>
#include <unistd.h>

#define DAY_S 86400
#define TICKS 200

static struct channel news[] = {{G, .port = 5000, .name = "News"}};

struct recorded_watch {
    struct channel_table table;
    struct test_record record;
    size_t entries;
};

static void close_watch(struct recorded_watch *watch) {
    channel_table_clear(&watch->table);
    test_record_close(&watch->record);
}

#define AUTO_WATCH CLEANUP(close_watch)

/* Starts anew with the same record, as after a crash. */
static void restart(struct recorded_watch *watch, uint32_t groups, double start_s) {
    channel_table_clear(&watch->table);
    watch->table.settings = (struct watch_settings){
        .silent_s = LIVENESS_SILENT_S, .forget_s = WATCH_FORGET_S, .is_recorded = true};
    relist(&watch->table, groups, news, 1);
    channel_table_start(&watch->table, start_s, start_s + 1);
    watch->record.cursor = (struct record_cursor){watch->record.cursor.is_live};
    watch->record.store.progress = (struct store_progress){0};
}

static struct recorded_watch start_watch(uint32_t groups, bool is_live) {
    struct recorded_watch watch = {.record = test_record_open(is_live)};
    restart(&watch, groups, 100);
    return watch;
}

/* Each group gets ten probes a second, whose numbers tell the time. The first few are lost. */
static void pass(struct recorded_watch *watch, int seconds, unsigned lost) {
    struct channel_table *table = &watch->table;
    for (int i = 0; i < seconds; i++) {
        for (unsigned j = 0; j < 10; j++) {
            const double time_s = table->clock.sample_start_s + j / 10.0;
            for (uint32_t n = 0; (unsigned)i * 10 + j >= lost && n < table->listed_groups; n++)
                send_probe(table, (struct sent){time_s, A, G + n, 5000},
                           (uint32_t)(time_s * 10 + 0.5));
        }
        channel_table_sample(table, table->clock.sample_end_s + 1);
        watch->entries += test_record_write(&watch->record, table, false);
    }
}

static void finish(struct recorded_watch *watch) {
    channel_table_finish(&watch->table, watch->table.clock.counted_s);
    test_record_write(&watch->record, &watch->table, true);
}

static void assert_range(double since_s, double until_s, const char *expected) {
    AUTO_RESULT struct record_result result =
        test_record_read((int64_t)(since_s * 1000), (int64_t)(until_s * 1000));
    struct error text = {""};
    FOR_EACH (channel, result.channels, MIN(result.count, 1)) {
        error_append(&text, "watched %g, silent %g, damaged %g, outages %jd",
                     (double)channel->watched_ms / 1000, (double)channel->silent_ms / 1000,
                     (double)channel->damaged_ms / 1000, (intmax_t)channel->outages);
        FOR_EACH (incident, channel->incidents, channel->incident_count)
            error_append(&text, "; %g-%g lost %jd", (double)incident->start_ms / 1000,
                         (double)incident->end_ms / 1000, (intmax_t)incident->lost);
    }
    assert_string_equal(text.text, expected);
}

static void assert_record(const char *expected) {
    assert_range(-1e9, 1e12, expected);
}

TEST(test_a_timeline_covers_each_time_once_in_whatever_order_it_is_told) {
    uint64_t random = test_seed();
    for (int run = 0; run < 2000; run++) {
        CLEANUP(timeline_clear) struct timeline timeline = {0};
        uint8_t kinds[TICKS + 20] = {0};
        for (int i = 0; i < 20; i++) {
            const uint32_t start = random_below(&random, TICKS);
            const uint32_t end = start + random_below(&random, 20);
            const uint8_t kind = (uint8_t)(PERIOD_SILENT + random_below(&random, 2));
            double added = 0;
            for (uint32_t tick = start; tick < end; tick++) {
                added += kinds[tick] == 0;
                kinds[tick] = kinds[tick] ? kinds[tick] : kind;
            }
            assert_true(timeline_add(&timeline,
                                     (struct channel_period){start, end, .kind = kind}) == added);
        }
        size_t count = 0;
        for (size_t tick = 0, end; tick < TICKS + 20; tick = end) {
            for (end = tick; end < TICKS + 20 && kinds[end] == kinds[tick];)
                end++;
            if (kinds[tick] == 0)
                continue;
            const struct channel_period *period = &timeline.all[count++];
            assert_true(period->start_s == (double)tick && period->end_s == (double)end &&
                        period->kind == kinds[tick]);
        }
        assert_int_equal(timeline.count, count);
    }
}

TEST(test_incidents_are_exact_and_a_range_has_only_its_share) {
    AUTO_WATCH struct recorded_watch watch = start_watch(1, true);
    pass(&watch, 10, 0);
    pass(&watch, 2, 1);
    pass(&watch, 8, 2);
    pass(&watch, 100, 900);
    finish(&watch);
    assert_record("watched 120, silent 90.1, damaged 2, outages 1; "
                  "109.1-110.1 lost 1; 111.2-112.2 lost 2; 119.9-210 lost 900");
    assert_range(150, 215, "watched 65, silent 60, damaged 0, outages 1; 119.9-210 lost 900");
    assert_range(210, 300, "watched 10, silent 0, damaged 0, outages 0");
    assert_range(220, 300, "");
}

TEST(test_nothing_is_written_for_a_channel_that_stays_sound_or_stays_silent) {
    AUTO_WATCH struct recorded_watch watch = start_watch(1, true);
    pass(&watch, 100, 0);
    assert_int_equal(watch.entries, 1);
    pass(&watch, 100, 1000);
    assert_int_equal(watch.entries, 2);
}

TEST(test_a_crash_counts_no_unjudged_time_as_sound_and_the_gap_as_nothing) {
    AUTO_WATCH struct recorded_watch watch = start_watch(1, true);
    pass(&watch, 20, 0);
    pass(&watch, 2, 20); /* too short to be found silent */
    restart(&watch, 1, 1000);
    pass(&watch, 30, 300);
    assert_record("watched 42, silent 25, damaged 0, outages 0; 1000-1025 lost -1");
}

TEST(test_a_clock_that_is_stepped_spoils_no_total_and_deletes_nothing) {
    const double steps_s[] = {3600, -7, -50, 400.0 * DAY_S};
    FOR_EACH (step_s, steps_s, ARRAY_LENGTH(steps_s)) {
        AUTO_WATCH struct recorded_watch watch = start_watch(1, true);
        watch.record.store.limits.keep_ms = DAY_S * 1000;
        pass(&watch, 20, 0);
        pass(&watch, 10, 100);
        watch.table.clock.shift_s = *step_s;
        pass(&watch, 30, 100);
        finish(&watch);
        AUTO_RESULT struct record_result all = test_record_read(0, INT64_MAX);
        assert_true(all.channels->watched_ms == 60000 && all.channels->silent_ms == 20100);
        assert_int_equal(all.channels->outages, 1);
        assert_int_equal(all.written_ms, (160 + *step_s) * 1000);
    }
}

TEST(test_a_stall_is_not_watched_if_the_capture_ran_over) {
    for (int has_dropped = 0; has_dropped <= 1; has_dropped++) {
        AUTO_WATCH struct recorded_watch watch = start_watch(1, true);
        pass(&watch, 10, 100);
        watch.table.clock.sample_end_s = 140;
        watch.table.links[0].drops_s = has_dropped ? 139 : 0;
        pass(&watch, 11, 110);
        finish(&watch);
        assert_record(has_dropped ? "watched 20, silent 20, damaged 0, outages 0; "
                                    "100-110 lost -1; 140-150 lost -1"
                                  : "watched 50, silent 50, damaged 0, outages 0; 100-150 lost -1");
    }
}

TEST(test_a_channel_that_is_left_and_forgotten_at_once_is_not_watched_for_ever) {
    AUTO_WATCH struct recorded_watch watch = start_watch(1, true);
    watch.table.settings.forget_s = 0;
    pass(&watch, 20, 0);
    relist(&watch.table, 0, NULL, 0);
    pass(&watch, 100, 0);
    assert_int_equal(watch.table.channel_count, 0);
    assert_record("watched 20, silent 0, damaged 0, outages 0");
}

static void read_capture(struct recorded_watch *watch, int from, int to) {
    restart(watch, 1, from);
    for (int second = from; second < to; second++)
        pass(watch, 1, second >= 120 && second < 140 ? 10 : second == 150);
    finish(watch);
}

TEST(test_readings_of_a_capture_that_overlap_count_each_time_once) {
    const int parts[][2] = {{100, 160}, {100, 130}, {130, 160}, {105, 110}};
    FOR_EACH (part, parts, ARRAY_LENGTH(parts)) {
        AUTO_WATCH struct recorded_watch watch = start_watch(1, false);
        read_capture(&watch, (*part)[0], (*part)[1]);
        for (int i = 0; i < 2; i++) {
            read_capture(&watch, 100, 160);
            AUTO_RESULT struct record_result all = test_record_read(0, INT64_MAX);
            const struct recorded_channel *own = all.channels;
            assert_true(own->watched_ms == 60000 && own->silent_ms == 20100 &&
                        own->damaged_ms == 1000);
            assert_true(own->outages == 1 && own->incident_count == 2 &&
                        own->incidents[1].lost == 1);
        }
    }
}

TEST(test_old_time_is_deleted_whole_and_an_outage_that_began_in_it_still_ends) {
    AUTO_WATCH struct recorded_watch watch = start_watch(1, true);
    watch.record.store.limits.keep_ms = 1000000;
    pass(&watch, 10, 0);
    pass(&watch, 10, 1);
    pass(&watch, 4000, 39000);
    finish(&watch);
    assert_record("watched 1520, silent 1420, damaged 0, outages 1; 2600-4020 lost 39000");
}

TEST(test_when_every_channel_flaps_the_size_holds_and_what_stays_is_exact) {
    AUTO_WATCH struct recorded_watch watch = start_watch(100, true);
    watch.record.store.limits.bytes = (1 << 17) - 100 * RECORD_CHANNEL_BYTES;
    for (int i = 0; i < 200; i++) {
        pass(&watch, 2, i > 0);
        assert_true(sql_ask(&watch.record.store.file.sql, "PRAGMA page_count", 0, 0, 0) * 4096 <=
                    1 << 17);
    }
    finish(&watch);
    AUTO_RESULT struct record_result all = test_record_read(0, INT64_MAX);
    assert_int_equal(all.count, 100);
    FOR_EACH (channel, all.channels, all.count) {
        assert_in_range(channel->watched_ms, 40000, 100000);
        assert_true(llabs(channel->watched_ms - 2 * channel->damaged_ms) <= 2000);
    }
}

static void pass_minute(struct channel_table *table, struct recorder *recorder) {
    table->clock.sample_end_s = table->clock.counted_s + 60;
    channel_table_sample(table, table->clock.sample_end_s + 1);
    recorder_follow(recorder, table);
}

/* Each minute all groups but one are left or joined, which makes many entries. */
TEST(test_a_backlog_is_bounded_and_what_it_has_no_room_for_counts_as_not_watched) {
    char path[] = "/tmp/igmph-record-XXXXXX";
    struct rlimit limit;
    struct recorder *recorder;
    struct error error;
    AUTO_TABLE struct channel_table table = start_table(1, news, 1);
    table.settings.is_recorded = true;
    assert_true(close(mkstemp(path)) == 0 && getrlimit(RLIMIT_FSIZE, &limit) == 0);
    assert_int_equal(recorder_open(&recorder, path, (struct record_limits){1 << 30}, true, &error),
                     0);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, limit.rlim_max});
    for (uint32_t minute = 0; minute < 30; minute++) {
        relist(&table, minute % 2 ? 1 : 20000, news, 1);
        pass_minute(&table, recorder);
    }
    setrlimit(RLIMIT_FSIZE, &limit);
    pass_minute(&table, recorder);
    recorder_finish(recorder, &table);
    const double missed_s = recorder_status(recorder).missed_s;
    recorder_close(recorder);
    AUTO_RESULT struct record_result all = {0};
    assert_int_equal(record_read(&all, path, (struct record_query){0, INT64_MAX, 1}, &error), 0);
    unlink(path);
    assert_true(missed_s >= 60 && missed_s < 30 * 60);
    assert_int_equal(all.channels->watched_ms, (31 * 60 - missed_s) * 1000);
    assert_int_equal(all.channels->silent_ms, all.channels->watched_ms);
}

TEST(test_error_flags_that_go_on_are_one_incident_though_each_sample_sees_only_the_last) {
    AUTO_WATCH struct recorded_watch watch = start_watch(1, true);
    for (int second = 101; second <= 110; second++) {
        const double flagged_s = second - second % 2 * 0.01;
        pass(&watch, 1, 0);
        channel_states_note_fault(
            watch.table.groups[0].channels[0],
            (enum stream_fault)(STREAM_FAULT_OF_TS + TS_FAULT_TRANSPORT_ERRORS),
            (struct time_span){flagged_s - 1, flagged_s});
    }
    finish(&watch);
    assert_record("watched 10, silent 0, damaged 10, outages 0; 100-110 lost 0");
}

TEST(test_a_disk_that_spoils_every_new_file_is_not_filled_with_files_that_were_set_aside) {
    char path[] = "/tmp/igmph-record-XXXXXX";
    CLEANUP(record_file_close) struct record_file file = {.lock_fd = -1};
    assert_true(close(mkstemp(path)) == 0 && record_file_claim(&file, path, NULL) == 0);
    record_file_open(&file);
    file.sql.failure = RECORD_DAMAGED;
    assert_false(record_file_recover(&file));
    static const char *const endings[] = {"-wal", "-shm", ""};
    FOR_EACH (ending, endings, ARRAY_LENGTH(endings)) {
        AUTO_FREE char *name = text_format("%s%s", path, *ending);
        assert_true(unlink(name) == 0 || **ending);
    }
}

RUN_TESTS(CASE(test_error_flags_that_go_on_are_one_incident_though_each_sample_sees_only_the_last),
          CASE(test_a_disk_that_spoils_every_new_file_is_not_filled_with_files_that_were_set_aside),
          CASE(test_a_backlog_is_bounded_and_what_it_has_no_room_for_counts_as_not_watched),
          CASE(test_a_timeline_covers_each_time_once_in_whatever_order_it_is_told),
          CASE(test_incidents_are_exact_and_a_range_has_only_its_share),
          CASE(test_nothing_is_written_for_a_channel_that_stays_sound_or_stays_silent),
          CASE(test_a_crash_counts_no_unjudged_time_as_sound_and_the_gap_as_nothing),
          CASE(test_a_clock_that_is_stepped_spoils_no_total_and_deletes_nothing),
          CASE(test_a_stall_is_not_watched_if_the_capture_ran_over),
          CASE(test_a_channel_that_is_left_and_forgotten_at_once_is_not_watched_for_ever),
          CASE(test_readings_of_a_capture_that_overlap_count_each_time_once),
          CASE(test_old_time_is_deleted_whole_and_an_outage_that_began_in_it_still_ends),
          CASE(test_when_every_channel_flaps_the_size_holds_and_what_stays_is_exact))

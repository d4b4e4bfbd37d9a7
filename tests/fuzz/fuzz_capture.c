/*
 * Frames of a capture, through the link layer and fragments to each kind of payload and to the
 * merge of a pair. The input is a byte for the link type, and then frames, each after a byte for
 * its time and two for its size.
 */
#include "fuzz.h"
#include "igmphctl/capture/link_layer.h"
#include "igmphctl/watch/table/channel_table.h"
#include "lib/base/wire.h"

#include <pcap/dlt.h>
#include <string.h>

static void check_that_nothing_falls(const struct channel_table *table,
                                     struct stream_stats *before) {
    struct stream_stats sum = {0};
    FOR_EACH (group, table->groups, table->count)
        for (size_t j = 0; j < group->stream_count; j++) {
            const struct stream_stats own = payload_stats(&group->streams[j]->record.payload);
            REQUIRE(stats_has_any_numbers(&own) ||
                    stats_missing(&own) + own.duplicates + own.reordered == 0);
            REQUIRE(own.jitter_s >= 0);
            stats_add(&sum, &own);
        }
    REQUIRE(sum.lost >= before->lost && sum.lost_messages >= before->lost_messages &&
            sum.duplicates >= before->duplicates && sum.reordered >= before->reordered &&
            sum.restarts >= before->restarts &&
            sum.continuity_errors >= before->continuity_errors &&
            sum.uncertain >= before->uncertain);
    *before = sum;
}

static void check_times(const struct channel_table *table) {
    FOR_EACH (group, table->groups, table->count)
        FOR_EACH_WATCHED (channel, group->channels, group->channel_count)
            REQUIRE(channel->totals.silent_s + channel->totals.damaged_s <=
                    table->clock.counted_s - channel->first_watched_s + 0.001);
    FOR_EACH_PAIR (pair, table) {
        const struct channel_stats *totals = &pair->status.totals;
        REQUIRE(totals->silent_s + totals->damaged_s + totals->unprotected_s <=
                table->clock.counted_s - table->clock.start_s + 0.001);
    }
}

/* The groups 239.1.1.1 and 239.2.1.1 are the legs of a pair. */
static void list_pair(struct channel_table *table) {
    CLEANUP(group_listing_clear) struct group_listing listing = {0};
    struct listed_pair pair = {{{{0xef010101}, {0xef020101}}}};
    FOR_EACH (leg, pair.key.legs, PAIR_LEGS)
        REQUIRE(group_listing_add(&listing, "", leg->group) == 0 &&
                group_listing_add_channels(&listing, &(struct channels){leg, 1}) == 0);
    REQUIRE(group_listing_add_pair(&listing, &pair) == 0 &&
            channel_table_update(table, &listing, 0) == 0);
}

/* Each frame gets a buffer of its own, so that a read past its end is caught. */
static void count_frame(struct channel_table *table, int type, double time_s, const uint8_t *bytes,
                        size_t size) {
    AUTO_FREE uint8_t *frame = malloc(MAX(size, 1));
    struct captured_packet packet;
    if (link_layer_read(&packet, &(struct file_frame){time_s, type, memcpy(frame, bytes, size),
                                                      size, size + 100}) == FRAME_STREAM)
        channel_table_count(table, 0, &packet);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const int types[] = {DLT_EN10MB, DLT_LINUX_SLL, DLT_LINUX_SLL2, DLT_RAW};
    CLEANUP(channel_table_clear)
    struct channel_table table = {{.silent_s = LIVENESS_SILENT_S,
                                   .forget_s = WATCH_FORGET_S,
                                   .keeps_replaced = true,
                                   .adds_groups = true}};
    struct stream_stats shown = {0};
    double time_s = 100;
    REQUIRE(channel_table_add_link(&table, &(struct link_label){0}) == 0);
    list_pair(&table);
    channel_table_start(&table, time_s, time_s + 1);
    for (size_t at = 1; at + 3 <= size;) {
        const size_t length = MIN(wire_get16(data + at + 1), size - at - 3);
        time_s += data[at] * data[at] / 10000.0;
        table.links[0].drops_s = data[at] % 16 == 15 ? time_s : table.links[0].drops_s;
        while (time_s >= table.clock.sample_end_s)
            channel_table_sample(&table, table.clock.sample_end_s + 1);
        count_frame(&table, types[data[0] % ARRAY_LENGTH(types)], time_s, data + at + 3, length);
        check_that_nothing_falls(&table, &shown);
        at += 3 + length;
    }
    channel_table_finish(&table, time_s);
    check_that_nothing_falls(&table, &shown);
    check_times(&table);
    return 0;
}

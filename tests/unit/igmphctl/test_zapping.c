/* The figures of `igmphctl emulate --zap`, against a switch in simulated time. */
#include "igmphctl/switchtest/emulate/emulator.h"
#include "igmphctl/switchtest/emulate/zapping.h"
#include "test.h"

#define FIRST IP(239, 1, 0, 1)
#define EPOCH_S 1800000000.0
#define VLANS 3
#define GROUPS 12

/* The switch knows each host's groups. Times are in milliseconds. */
struct rig {
    uint32_t join_ms, leave_ms, interval_ms;
    uint32_t unsent; /* a group that has no sender, or 0 */
    struct group_index groups;
    struct emulator emulator;
    struct zapping zapping;
    uint64_t now_ms, members[VLANS][GROUPS], from_ms[VLANS][GROUPS], until_ms[VLANS][GROUPS];
};

static double now_s(const struct rig *rig) {
    return EPOCH_S + (double)rig->now_ms / 1000;
}

static void on_change(void *context, uint32_t host, uint32_t group) {
    struct rig *rig = context;
    zapping_note(&rig->zapping, (struct zap){now_s(rig), host, group});
}

static void switch_hear(struct rig *rig, const struct captured_packet *packet) {
    const uint64_t host = 1ULL << (packet->source - rig->zapping.addressing.first_address);
    struct record_reader reader =
        records_of(packet->igmp + packet->ip_header, packet->bytes - packet->ip_header);
    for (struct group_record record; records_next(&reader, &record);) {
        const size_t vlan = packet->tag - 1U;
        const size_t group = record.group - FIRST;
        const uint64_t before = rig->members[vlan][group];
        rig->members[vlan][group] = records_excludes(&record) ? before | host : before & ~host;
        if (before == 0 && records_excludes(&record)) {
            rig->from_ms[vlan][group] = rig->now_ms + rig->join_ms;
            rig->until_ms[vlan][group] = UINT64_MAX;
        } else if (before != 0 && rig->members[vlan][group] == 0) {
            rig->until_ms[vlan][group] = rig->now_ms + rig->leave_ms;
        }
    }
}

static void tick(struct rig *rig) {
    struct send_queue *queue = &rig->emulator.queue;
    assert_int_equal(emulator_run(&rig->emulator, rig->now_ms), 0);
    for (; queue->end > 0; send_queue_remove(queue, 1, true)) {
        struct ethernet_frame frame;
        assert_true(ethernet_read(&frame, queue->frames[queue->next].bytes,
                                  queue->frames[queue->next].length, 0));
        struct captured_packet packet = {now_s(rig), .tag = frame.vlan};
        assert_true(captured_read(&packet, frame.payload, frame.length));
        zapping_count(&rig->zapping, &packet);
        switch_hear(rig, &packet);
    }
    for (uint16_t vlan = 0; vlan < VLANS; vlan++)
        for (uint32_t i = 0; i < GROUPS; i++)
            if ((rig->now_ms + i) % rig->interval_ms == 0 && FIRST + i != rig->unsent &&
                rig->now_ms >= rig->from_ms[vlan][i] && rig->now_ms < rig->until_ms[vlan][i])
                zapping_count(&rig->zapping, &(struct captured_packet){now_s(rig), 1, FIRST + i, 1,
                                                                       100, .tag = vlan + 1U});
    rig->now_ms++;
}

/* The run lasts six changes of each host, and some time for the last streams to start. */
static void run(struct rig *rig, uint32_t hosts, struct group_set *failed) {
    const struct emulator_settings settings = {{hosts, IP(10, 9, 0, 1), 2, VLANS, 1},
                                               &rig->groups,
                                               PROTOCOL_V3,
                                               .zap_ms = 3000,
                                               .on_change = on_change,
                                               .context = rig};
    assert_int_equal(group_index_make(&rig->groups, GROUP_SET_OF(FIRST, FIRST + GROUPS - 1)), 0);
    assert_int_equal(emulator_init(&rig->emulator, &settings, 1500, 0), 0);
    assert_int_equal(
        zapping_init(&rig->zapping, &settings.addressing, &rig->groups, (struct timings){0.3, 5}),
        0);
    emulator_go_online(&rig->emulator, 0);
    while (rig->now_ms < 18000)
        tick(rig);
    emulator_stop(&rig->emulator, rig->now_ms);
    do
        tick(rig);
    while (!zapping_is_settled(&rig->zapping, now_s(rig)));
    assert_int_equal(zapping_finish(&rig->zapping, now_s(rig), failed), 0);
    assert_int_equal(rig->zapping.changes, 6 * hosts);
}

static void clear(struct rig *rig) {
    emulator_clear(&rig->emulator);
    zapping_clear(&rig->zapping);
    group_index_clear(&rig->groups);
}

static void assert_within(struct delays *delays, size_t count, double low_ms, double high_ms) {
    assert_int_equal(delays->count, count);
    delays_sort(delays);
    assert_true(delays->all[0] * 1000 >= low_ms - 0.01);
    assert_true(delays_percentile(delays, 100) * 1000 <= MAX(high_ms, 0) + 0.01);
}

TEST(test_delays_and_overlaps_are_right_to_the_packet_interval) {
    uint64_t random = test_seed();
    for (int i = 0; i < 30; i++) {
        CLEANUP(clear)
        struct rig rig = {random_below(&random, 400), random_below(&random, 2000),
                          1 + random_below(&random, 50)};
        AUTO_SET struct group_set failed = {0};
        rig.leave_ms /= i % 2 ? 1 : 10;
        run(&rig, 2 * VLANS, &failed);
        struct zapping *zapping = &rig.zapping;
        const double overlap_ms = (double)rig.leave_ms - rig.join_ms;
        assert_within(&zapping->timings.joins, 36, rig.join_ms, rig.join_ms + rig.interval_ms);
        assert_within(&zapping->timings.leaves, 36, (double)rig.leave_ms - rig.interval_ms,
                      rig.leave_ms);
        assert_within(&zapping->overlaps, 30, overlap_ms - 2 * rig.interval_ms, overlap_ms);
        assert_int_equal(zapping->empty + zapping->shared_joins + failed.count, 0);
    }
}

TEST(test_only_first_joiners_and_last_leavers_are_timed_however_many_share_a_stream) {
    for (uint32_t hosts = 21; hosts <= 63; hosts += 7) {
        CLEANUP(clear) struct rig rig = {30, 100, 10};
        AUTO_SET struct group_set failed = {0};
        run(&rig, hosts, &failed);
        struct zapping *zapping = &rig.zapping;
        const struct cycle_counts *counts = &zapping->counts;
        const size_t cycles = zapping->changes - zapping->shared_joins;
        assert_true(zapping->shared_joins > 0 && zapping->shared_joins == zapping->shared_leaves);
        assert_within(&zapping->timings.joins, cycles - counts->flowed_early, 30, 40);
        assert_within(&zapping->timings.leaves, cycles - counts->unstopped, 90, 100);
        assert_int_equal(zapping->empty, 0);
    }
}

TEST(test_a_change_to_a_silent_group_brings_nothing_and_has_no_overlap) {
    CLEANUP(clear) struct rig rig = {30, 100, 10, FIRST + 3};
    AUTO_SET struct group_set failed = {0};
    run(&rig, VLANS, &failed);
    assert_int_equal(rig.zapping.empty, VLANS);
    assert_true(group_set_size(&failed) == 1 && group_set_contains(&failed, FIRST + 3));
    assert_within(&rig.zapping.timings.joins, 5 * VLANS, 30, 40);
    assert_within(&rig.zapping.overlaps, 3 * VLANS, 50, 70);
}

static void say(struct rig *rig, double time_s, uint32_t host, uint8_t type) {
    uint8_t bytes[FRAME_SIZE_MAX];
    struct captured_packet packet = {time_s};
    const size_t length = frame_build(bytes, &(struct outgoing){FIRST, type}, host + 1, true);
    assert_true(captured_read(&packet, bytes, length));
    zapping_count(&rig->zapping, &packet);
}

TEST(test_a_leave_delay_starts_with_the_last_leavers_own_message) {
    CLEANUP(clear) struct rig rig = {0};
    AUTO_SET struct group_set failed = {0};
    assert_int_equal(group_index_make(&rig.groups, GROUP_SET_OF(FIRST, FIRST + 1)), 0);
    assert_int_equal(zapping_init(&rig.zapping, &(struct addressing){2, 1, 2, 1}, &rig.groups,
                                  (struct timings){3, 5}),
                     0);
    zapping_note(&rig.zapping, (struct zap){1, 0, 0});
    say(&rig, 1, 0, IGMP_V2_REPORT);
    zapping_count(&rig.zapping, &(struct captured_packet){2, 1, FIRST, 1, 100});
    zapping_note(&rig.zapping, (struct zap){3, 0, NO_GROUP});
    say(&rig, 4, 1, IGMP_V2_LEAVE);
    say(&rig, 5, 0, IGMP_V2_LEAVE);
    zapping_count(&rig.zapping, &(struct captured_packet){6, 1, FIRST, 1, 100});
    assert_int_equal(zapping_finish(&rig.zapping, 20, &failed), 0);
    assert_within(&rig.zapping.timings.leaves, 1, 1000, 1000);
}

RUN_TESTS(CASE(test_a_leave_delay_starts_with_the_last_leavers_own_message),
          CASE(test_delays_and_overlaps_are_right_to_the_packet_interval),
          CASE(test_only_first_joiners_and_last_leavers_are_timed_however_many_share_a_stream),
          CASE(test_a_change_to_a_silent_group_brings_nothing_and_has_no_overlap))

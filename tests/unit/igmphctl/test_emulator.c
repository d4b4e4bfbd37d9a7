/* Emulated hosts in simulated time, beside plain hosts that each hear everything. */
#include "igmphctl/switchtest/emulate/emulator.h"
#include "lib/base/wire.h"
#include "simulation.h"

#include <linux/if_ether.h>

#define FIRST IP(239, 1, 0, 1)
#define ADDRESS IP(10, 9, 0, 1)
#define MAC 0x020000000100U
#define FIRST_TAG 10
#define HOSTS_MAX 24
#define GROUPS_MAX 6

struct rig {
    struct group_index groups;
    struct emulator emulator;
    uint64_t now_ms;

    /* The reference, and what each of its hosts sends in the present millisecond. */
    struct host plain[HOSTS_MAX];
    int balance[HOSTS_MAX][GROUPS_MAX][2];
    size_t messages;
};

static uint32_t vlan_of(const struct rig *rig, uint32_t host) {
    return addressing_vlan_of(&rig->emulator.settings.addressing, host);
}

static void start(struct rig *rig, struct emulator_settings settings, uint32_t groups) {
    rig->now_ms = START_MS;
    settings.groups = &rig->groups;
    assert_int_equal(group_index_make(&rig->groups, GROUP_SET_OF(FIRST, FIRST + groups - 1)), 0);
    assert_int_equal(emulator_init(&rig->emulator, &settings, 1500, START_MS), 0);
    emulator_go_online(&rig->emulator, START_MS);
}

static void clear(struct rig *rig) {
    emulator_clear(&rig->emulator);
    group_index_clear(&rig->groups);
    for (size_t i = 0; i < HOSTS_MAX; i++)
        host_clear(&rig->plain[i]);
}

/* Gives a frame from a router or a neighbour to the emulator, and returns its message. */
static struct message send_in(struct rig *rig, uint32_t vlan, uint8_t type, uint8_t code,
                              uint32_t group, uint32_t destination) {
    uint8_t packet[FRAME_SIZE_MAX] = {0};
    const size_t header = frame_build_header(packet, ROUTER, destination, IGMP_SIZE, true);
    packet[header] = type;
    packet[header + 1] = code;
    wire_put32(packet + header + 4, group);
    wire_seal(packet + header, IGMP_SIZE, 2);
    const struct ethernet_frame frame = {0x01005e000001, 2,      (uint16_t)(FIRST_TAG + vlan),
                                         ETH_P_IP,       packet, header + IGMP_SIZE};
    emulator_receive(&rig->emulator, &frame, rig->now_ms);
    struct message message;
    enum verdict fault;
    assert_true(frame_parse(packet, frame.length, &message, &fault));
    return message;
}

static void tell_plain(struct rig *rig, uint32_t vlan, uint32_t sender,
                       const struct message *message) {
    for (uint32_t i = 0; i < rig->emulator.settings.addressing.hosts; i++) {
        if (i == sender || vlan_of(rig, i) != vlan || !rig->plain[i].online)
            continue;
        host_advance(&rig->plain[i], rig->now_ms);
        if (message->type == IGMP_QUERY)
            host_on_query(&rig->plain[i], message);
        else
            host_on_report(&rig->plain[i], message);
    }
}

static void run_plain(struct rig *rig, uint32_t number) {
    struct outgoing out[GROUPS_MAX];
    host_advance(&rig->plain[number], rig->now_ms);
    for (size_t i = host_take(&rig->plain[number], out, GROUPS_MAX); i-- > 0;) {
        rig->balance[number][out[i].group - FIRST][out[i].type == IGMP_V2_LEAVE]--;
        if (out[i].type != IGMP_V2_LEAVE)
            tell_plain(rig, vlan_of(rig, number), number,
                       &(struct message){out[i].type, .group = out[i].group});
    }
}

static void take_frames(struct rig *rig) {
    struct send_queue *queue = &rig->emulator.queue;
    for (; queue->end > 0; send_queue_remove(queue, 1, true), rig->messages++) {
        struct ethernet_frame frame;
        struct message message;
        enum verdict fault;
        assert_true(ethernet_read(&frame, queue->frames[queue->next].bytes,
                                  queue->frames[queue->next].length, 0));
        assert_true(frame_parse(frame.payload, frame.length, &message, &fault));
        const uint32_t host = message.source - ADDRESS;
        assert_int_equal(frame.source, MAC + host);
        assert_int_equal(frame.vlan, FIRST_TAG + vlan_of(rig, host));
        if (host < HOSTS_MAX && message.type != IGMP_V3_REPORT)
            rig->balance[host][message.group - FIRST][message.type == IGMP_V2_LEAVE]++;
    }
}

static void run_emulator(struct rig *rig) {
    while (emulator_deadline_ms(&rig->emulator) <= rig->now_ms) {
        assert_int_equal(emulator_run(&rig->emulator, rig->now_ms), 0);
        take_frames(rig);
    }
}

/* Has a plain host do what its twin has just done by itself: start, or change its group. */
static void follow_turn(struct rig *rig, uint32_t number) {
    const struct emulator_settings *settings = &rig->emulator.settings;
    const struct emulated_host *twin = &rig->emulator.hosts[number];
    struct host *host = &rig->plain[number];
    host_advance(host, rig->now_ms);
    if (twin->igmp.online && !host->online)
        host_announce(host);
    const struct group_set wanted =
        twin->group != NO_GROUP ? group_index_at(&rig->groups, twin->group) : settings->groups->all;
    if (!host->online || host_is_member(host, wanted.ranges[0].first))
        return;
    holds_release_all(host, GROUP_SET_ALL, HOLDERS_ALL);
    run_plain(rig, number);
    sim_join(host, &wanted);
}

static void random_frame(struct rig *rig, uint64_t *random) {
    const struct rules *rules = rules_of(rig->emulator.settings.protocol);
    const uint32_t vlan = random_below(random, rig->emulator.settings.addressing.vlans);
    const uint32_t group = FIRST + random_below(random, rig->groups.count);
    const uint32_t dice = random_below(random, 30);
    const uint8_t code = dice == 0 ? 0 : (uint8_t)(1 + random_below(random, 30));
    const struct message message =
        dice < 20 ? send_in(rig, vlan, IGMP_QUERY, code, dice < 10 ? 0 : group, GROUP_ALL_HOSTS)
                  : send_in(rig, vlan, rules->report_type, 0, group, group);
    tell_plain(rig, vlan, NO_HOST, &message);
}

TEST(test_they_send_just_what_hosts_would_that_each_hear_every_frame) {
    static const int none[HOSTS_MAX][GROUPS_MAX][2];
    uint64_t random = test_seed();
    for (uint32_t run = 0; run < 48; run++) {
        CLEANUP(clear) struct rig rig = {0};
        const uint32_t hosts = 3 + random_below(&random, HOSTS_MAX - 2);
        const struct emulator_settings settings = {
            {hosts, ADDRESS, MAC, 1 + random_below(&random, 3), FIRST_TAG},
            .protocol = run % PROTOCOL_V3,
            .suppress = run % 7 != 0,
            .rate = random_below(&random, 2) * 3.0,
            .zap_ms = run % 3 == 0 ? 500 + random_below(&random, 5000) : 0,
            .entropy = run};
        start(&rig, settings, 2 + random_below(&random, GROUPS_MAX - 1));
        for (uint32_t i = 0; i < hosts; i++) {
            host_init(&rig.plain[i], START_MS);
            host_configure(&rig.plain[i],
                           &(struct host_settings){settings.protocol, settings.suppress});
            host_seed(&rig.plain[i], ADDRESS + i, MAC + i, run);
        }
        for (; rig.now_ms < START_MS + 15000; rig.now_ms++) {
            if (random_below(&random, 500) == 0)
                random_frame(&rig, &random);
            run_emulator(&rig);
            for (uint32_t i = 0; i < hosts; i++) {
                follow_turn(&rig, i);
                while (host_deadline_ms(&rig.plain[i]) <= rig.now_ms)
                    run_plain(&rig, i);
            }
            assert_true(memcmp(rig.balance, none, sizeof(none)) == 0);
        }
        assert_true(rig.messages > hosts);
    }
}

static size_t run_for(struct rig *rig, uint64_t duration_ms) {
    const size_t before = rig->messages;
    for (const uint64_t end_ms = rig->now_ms + duration_ms; rig->now_ms < end_ms; rig->now_ms++)
        run_emulator(rig);
    return rig->messages - before;
}

TEST(test_a_query_to_one_address_is_answered_by_that_host_alone) {
    CLEANUP(clear) struct rig rig = {0};
    start(&rig, (struct emulator_settings){{4, ADDRESS, MAC, 2, FIRST_TAG}, NULL, PROTOCOL_V2}, 1);
    run_for(&rig, 11000);
    send_in(&rig, 0, IGMP_QUERY, 10, 0, ADDRESS + 2); /* which is in the other VLAN */
    send_in(&rig, 0, IGMP_QUERY, 10, 0, ADDRESS + 4);
    assert_int_equal(run_for(&rig, 1000), 0);
    const int before = rig.balance[2][0][0];
    send_in(&rig, 1, IGMP_QUERY, 10, 0, ADDRESS + 2);
    assert_int_equal(run_for(&rig, 1000), 1);
    assert_int_equal(rig.balance[2][0][0], before + 1);
}

TEST(test_a_stop_waits_for_the_leaves_and_for_no_answer) {
    CLEANUP(clear) struct rig rig = {0};
    start(&rig, (struct emulator_settings){{1000, ADDRESS, MAC, 1, FIRST_TAG}, NULL, PROTOCOL_V3},
          4);
    assert_int_equal(run_for(&rig, 1001), 2000);
    const struct message query = {IGMP_QUERY, .version = 3, .max_response_ms = 3000000};
    host_on_query(&rig.emulator.hosts[7].igmp, &query);
    emulator_stop(&rig.emulator, rig.now_ms);
    assert_int_equal(run_for(&rig, 1001), 2000);
    assert_true(emulator_deadline_ms(&rig.emulator) == NEVER_MS);
}

TEST(test_every_vlan_has_a_run_of_hosts) {
    for (uint32_t hosts = 1; hosts < 40; hosts++)
        for (uint32_t vlans = 1; vlans <= hosts; vlans++) {
            const struct addressing addressing = {hosts, .vlans = vlans};
            for (uint32_t host = 0; host < hosts; host++) {
                const uint32_t vlan = addressing_vlan_of(&addressing, host);
                const uint32_t first = addressing_first_host(&addressing, vlan);
                const uint32_t end = addressing_first_host(&addressing, vlan + 1);
                assert_in_range(host, first, end - 1);
                assert_in_range(end - first, hosts / vlans, hosts / vlans + 1);
            }
        }
}

RUN_TESTS(CASE(test_they_send_just_what_hosts_would_that_each_hear_every_frame),
          CASE(test_a_query_to_one_address_is_answered_by_that_host_alone),
          CASE(test_a_stop_waits_for_the_leaves_and_for_no_answer),
          CASE(test_every_vlan_has_a_run_of_hosts))

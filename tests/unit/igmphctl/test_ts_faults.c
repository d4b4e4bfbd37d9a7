/* The faults and the counts of a service with video on PID 256 and audio on 257. */
#include "payloads.h"

enum {
    RATE = 50, /* datagrams a second, each with these packets */
    PAT = 0,
    PMT = PACKET,
    VIDEO = 2 * PACKET,
    AUDIO = 3 * PACKET,
    SIZE = 4 * PACKET,
    PES_AT = 12,
    NONE = TS_FAULT_COUNT,
};

typedef void spoiler(uint8_t *packets);

struct sender {
    struct payload_check payload;
    bool in_rtp, follows_drops;
    unsigned number;
    size_t cut; /* bytes that the capture lacks */
};

static double time_of(unsigned number) {
    return START_S + (double)number / RATE;
}

static void write_pes(uint8_t *out, unsigned pid, unsigned number) {
    const uint32_t clock = number * (90000 / RATE);
    write_ts(out, 0x4000 | pid, number, BOTH_FIELDS, 100);
    out[5] = 0x10;
    wire_put32(out + 6, clock / 2);
    memcpy(out + PES_AT, (uint8_t[]){0, 0, 1, 0xe0, 0, 0, 0x80, 0x80, 5, 0x21}, 10);
    wire_put32(out + PES_AT + 10, clock >> 15 << 17 | (clock & 0x7fff) << 1 | 0x10001);
}

/* Sends up to a second of the stream, and judges at each whole one. `spoil` may be NULL. */
static void send_until(struct sender *sender, double end_s, spoiler *spoil) {
    for (; sender->number < end_s * RATE; sender->number++) {
        uint8_t bytes[RTP_HEADER + SIZE];
        uint8_t *packets = bytes + RTP_HEADER;
        const size_t size = sender->in_rtp ? sizeof(bytes) : SIZE;
        write_rtp(bytes, 33, sender->number, sender->number * 1800ULL, 7);
        write_tables(packets, 0x1b, 0x03);
        write_pes(packets + VIDEO, 256, sender->number);
        write_pes(packets + AUDIO, 257, sender->number);
        if (spoil)
            spoil(packets);
        payload_count(&sender->payload,
                      &(struct datagram){time_of(sender->number), sender->in_rtp ? bytes : packets,
                                         size, size - sender->cut, sender->follows_drops});
        sender->follows_drops = false;
        if ((sender->number + 1) % RATE == 0)
            payload_judge(&sender->payload, time_of(sender->number + 1));
    }
}

static void stuff(uint8_t *packet) {
    write_ts(packet, 0x1fff, 0, PAYLOAD_ONLY, 0);
}

/* The counters go on, so that nothing is lost. */
static void stop_video(uint8_t *packets) {
    packets[VIDEO + PES_AT + 2] = 0;
}

static void remove_audio(uint8_t *packets) {
    stuff(packets + AUDIO);
}

static void remove_pat(uint8_t *packets) {
    stuff(packets + PAT);
}

static void break_pmt(uint8_t *packets) {
    packets[PMT + 20] ^= 1;
}

static void remove_all(uint8_t *packets) {
    for (size_t at = 0; at < SIZE; at += PACKET)
        stuff(packets + at);
}

static void scramble(uint8_t *packets) {
    packets[VIDEO + 3] |= 0x80;
}

static void flag(uint8_t *packets) {
    packets[AUDIO + 1] |= 0x80;
}

static void zero(uint8_t *packets) {
    memset(packets, 0, SIZE);
}

static void shift_pcr(uint8_t *packets) {
    packets[VIDEO + 6] ^= 1;
}

static void shift_pcr_with_flag(uint8_t *packets) {
    shift_pcr(packets);
    packets[VIDEO + 5] |= 0x80;
}

/* Each spoils the seconds 3 to 13. */
static const struct spoiling {
    spoiler *spoil;
    unsigned fault, pid;
    double found_s, ended_s;
    uint64_t counts[TR_CHECK_COUNT];
} spoilings[] = {
    {stop_video, TS_FAULT_NO_VIDEO, 256, 8, 14, {[TR_PTS] = 1}},
    {remove_audio, TS_FAULT_NO_AUDIO, 257, 8, 14, {[TR_PID] = 1}},
    {remove_pat, TS_FAULT_NO_TABLES, 0, 8, 15, {[TR_PAT] = 1}},
    {break_pmt, TS_FAULT_NO_TABLES, 32, 8, 15, {[TR_PMT] = 1, [TR_CRC] = 10 * RATE}},
    {remove_all,
     TS_FAULT_ONLY_STUFFING,
     TS_NO_PID,
     8,
     15,
     {[TR_PAT] = 1, [TR_PMT] = 1, [TR_PID] = 2}},
    {scramble, TS_FAULT_SCRAMBLED, 256, 4, 14, {[TR_CAT] = 1}},
    {flag, TS_FAULT_TRANSPORT_ERRORS, 257, 4, 23, {[TR_TRANSPORT] = 10 * RATE}},
    {zero, TS_FAULT_SYNC_LOST, TS_NO_PID, 4, 23, {[TR_SYNC_LOSS] = 1, [TR_SYNC_BYTE] = 40 * RATE}},
    {shift_pcr, NONE, .counts = {[TR_PCR_REPETITION] = 1, [TR_PCR_DISCONTINUITY] = 2}},
    {shift_pcr_with_flag, NONE, .counts = {[TR_PCR_DISCONTINUITY] = 1}},
};

static unsigned faults_of(const struct sender *sender) {
    return ts_report_faults(payload_report(&sender->payload), false);
}

static void assert_counts(const struct sender *sender, const uint64_t *counts) {
    const struct stream_stats stats = payload_stats(&sender->payload);
    for (size_t check = 0; check < TR_CHECK_COUNT; check++)
        assert_int_equal(check << 16 | stats.tr101290[check], check << 16 | counts[check]);
}

TEST(test_each_cause_is_one_fault_for_its_time_and_has_its_counts_bare_and_in_rtp) {
    for (size_t run = 0; run < 2 * ARRAY_LENGTH(spoilings); run++) {
        const struct spoiling *each = &spoilings[run / 2];
        struct sender sender = {.in_rtp = run % 2};
        for (unsigned second = 1; second <= 30; second++) {
            send_until(&sender, second, second > 3 && second <= 13 ? each->spoil : NULL);
            const bool stands = each->found_s <= second && second < each->ended_s;
            assert_int_equal(run << 24 | second << 8 | faults_of(&sender),
                             run << 24 | second << 8 | (stands ? 1U << each->fault : 0));
            FOR_EACH_FAULT (record, payload_report(&sender.payload), false) {
                assert_int_equal(record->pid, each->pid);
                assert_float_equal(record->since_s, START_S + 3, 0.03);
            }
        }
        assert_counts(&sender, each->counts);
        payload_clear(&sender.payload);
    }
}

TEST(test_a_service_that_was_always_scrambled_is_only_shown_as_such) {
    struct sender sender = {0};
    send_until(&sender, 20, scramble);
    assert_int_equal(ts_report_faults(payload_report(&sender.payload), true), 0);
    assert_true(payload_report(&sender.payload)->services->is_scrambled);
    payload_clear(&sender.payload);
}

/* A loss may leave the counters right, and then only a pause or our drops tell of it. */
TEST(test_drops_cut_frames_and_silences_cause_no_fault_and_no_count) {
    for (uint64_t seed = 1; seed <= 60; seed++) {
        uint64_t random = seed;
        struct sender sender = {.in_rtp = seed % 2};
        send_until(&sender, 1, NULL);
        for (int step = 0; step < 12; step++) {
            const unsigned missing = 16 * (1 + (unsigned)random_below(&random, 30));
            const bool is_cut = chance(&random, 300);
            sender.follows_drops = !is_cut && (missing < RATE / 2 || chance(&random, 500));
            sender.number += is_cut ? 0 : missing;
            sender.cut = is_cut ? 1 + random_below(&random, SIZE - 20) : 0;
            send_until(&sender, (sender.number + (is_cut ? missing : 1.0)) / RATE, NULL);
            sender.cut = 0;
            send_until(&sender, (sender.number + (double)random_below(&random, 99)) / RATE, NULL);
        }
        assert_int_equal(ts_report_faults(payload_report(&sender.payload), true), 0);
        assert_counts(&sender, (uint64_t[TR_CHECK_COUNT]){0});
        payload_clear(&sender.payload);
    }
}

TEST(test_a_fault_stands_through_our_own_drops) {
    struct sender sender = {0};
    send_until(&sender, 7, stop_video);
    sender.follows_drops = true;
    send_until(&sender, 9, stop_video);
    assert_int_equal(faults_of(&sender), 1U << TS_FAULT_NO_VIDEO);
    payload_clear(&sender.payload);
}

TEST(test_a_short_look_is_sure_only_of_stuffing) {
    spoiler *const spoilers[] = {NULL, remove_all, stop_video};
    const unsigned faults[] = {0, 1U << TS_FAULT_ONLY_STUFFING, 1U << TS_FAULT_NO_VIDEO};
    for (size_t i = 0; i < ARRAY_LENGTH(spoilers); i++) {
        struct sender sender = {0};
        send_until(&sender, 2, spoilers[i]);
        assert_int_equal(ts_faults_conclude(sender.payload.content), spoilers[i] != stop_video);
        assert_int_equal(faults_of(&sender), faults[i]);
        payload_clear(&sender.payload);
    }
}

RUN_TESTS(CASE(test_each_cause_is_one_fault_for_its_time_and_has_its_counts_bare_and_in_rtp),
          CASE(test_a_service_that_was_always_scrambled_is_only_shown_as_such),
          CASE(test_drops_cut_frames_and_silences_cause_no_fault_and_no_count),
          CASE(test_a_fault_stands_through_our_own_drops),
          CASE(test_a_short_look_is_sure_only_of_stuffing))

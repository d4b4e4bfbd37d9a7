/* The continuity of MPEG-TS, raw and in RTP. */
#include "payloads.h"

enum {
    PIDS = 20,
    DATAGRAMS = 300,
    PER_DATAGRAM = 7,
    PACKETS = DATAGRAMS * PER_DATAGRAM
};

static uint8_t sent[PACKETS][PACKET];

/* All that is legal: null packets, no payload, a declared jump, and one repeat with a new PCR. */
static void make_legal_stream(uint64_t *random) {
    unsigned counters[PIDS] = {0};
    const uint8_t *repeatable[PIDS] = {0};
    for (uint32_t i = 0; i < PACKETS; i++) {
        const unsigned pid = chance(random, 700) ? 0 : random_below(random, PIDS);
        const uint8_t *last = repeatable[pid];
        const unsigned choice = random_below(random, 40);
        repeatable[pid] = choice == 0 ? last : choice > 2 ? sent[i] : NULL;
        if (choice == 0) {
            write_ts(sent[i], 0x1fff, random_below(random, 16), PAYLOAD_ONLY, i);
        } else if (choice == 1 && last) {
            memcpy(sent[i], last, PACKET);
            sent[i][8] = (uint8_t)(last[8] + (last[5] == 0x10));
        } else if (choice <= 2) {
            write_ts(sent[i], pid * 400, counters[pid], ADAPTATION_ONLY, i);
        } else if (choice == 3) {
            write_ts(sent[i], pid * 400, counters[pid] += 5, BOTH_FIELDS, i)[5] = 0x80;
        } else {
            write_ts(sent[i], pid * 400, ++counters[pid], choice < 20 ? BOTH_FIELDS : PAYLOAD_ONLY,
                     i)[5] = choice < 20 ? 0x10 : 0;
        }
    }
}

/* The rules of H.222.0, with each PID's last packet kept whole. */
struct model {
    const uint8_t *last[8192];
    unsigned copies[8192];
    uint64_t errors;
};

static void model_packet(struct model *model, const uint8_t *packet) {
    const unsigned pid = wire_get16(packet + 1) & 0x1fff;
    const uint8_t *last = model->last[pid];
    model->last[pid] = packet;
    if (!last || pid == 0x1fff)
        return;
    const bool has_payload = packet[3] & 0x10;
    const size_t resume = packet[3] & 0x20 && packet[5] & 0x10 ? 12 : 6;
    const bool is_copy = has_payload && memcmp(packet, last, 6) == 0 &&
                         memcmp(packet + resume, last + resume, PACKET - resume) == 0;
    model->copies[pid] = is_copy ? model->copies[pid] + 1 : 0;
    model->errors += packet[3] % 16 != (last[3] + has_payload) % 16 && model->copies[pid] != 1 &&
                     !(packet[3] & 0x20 && packet[5] & 0x80);
}

/* In RTP, every third datagram also has CSRCs, an extension and padding. */
static void send_datagram(struct payload_check *payload, unsigned n, size_t stride, bool in_rtp) {
    uint8_t bytes[1600] = {0};
    const bool is_full = in_rtp && n % 3 == 0;
    size_t size = is_full ? RTP_HEADER + 8 + 12 : in_rtp ? RTP_HEADER : 0;
    write_rtp(bytes, 33, 65500 + n, n * 900ULL, 0);
    for (size_t i = 0; i < PER_DATAGRAM; i++, size += stride)
        memcpy(bytes + size, sent[n * PER_DATAGRAM + i], PACKET);
    if (is_full) {
        bytes[0] |= 0x32;
        bytes[RTP_HEADER + 8 + 3] = 2;
        bytes[(size += 4) - 1] = 4;
    }
    deliver(payload, START_S + n / 100.0, bytes, size);
    payload_settle(payload, START_S + n / 100.0);
}

static void assert_errors(struct payload_check *payload, const char *kind, uint64_t errors) {
    const struct stream_stats stats = final_stats(payload);
    assert_string_equal(stats.kind, kind);
    assert_true(stats.has_continuity);
    assert_int_equal(stats.continuity_errors, errors);
}

TEST(test_errors_equal_a_plain_model_under_loss_and_in_raw_ts_under_repeats_and_swaps) {
    static struct model model;
    uint64_t random = test_seed();
    for (unsigned round = 0; round < 120; round++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        const bool in_rtp = round % 2;
        const unsigned faults = round % 3 * 150;
        make_legal_stream(&random);
        memset(&model, 0, sizeof(model));
        for (unsigned n = 0; n < DATAGRAMS; n++) {
            if (chance(&random, faults))
                continue;
            const unsigned index =
                !in_rtp && n > 2 && chance(&random, faults / 4) ? n - random_below(&random, 3) : n;
            send_datagram(&payload, index, round % 5 == 0 ? 204 : PACKET, in_rtp);
            for (size_t i = 0; i < PER_DATAGRAM; i++)
                model_packet(&model, sent[index * PER_DATAGRAM + i]);
        }
        assert_int_equal(model.errors > 0, faults > 0);
        assert_errors(&payload, in_rtp ? "rtp-ts" : "ts", model.errors);
    }
}

TEST(test_repeats_and_swaps_that_rtp_puts_right_are_no_continuity_errors) {
    uint64_t random = test_seed();
    for (unsigned round = 0; round < 50; round++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        make_legal_stream(&random);
        for (unsigned n = 0; n + 4 <= DATAGRAMS; n += 4) {
            const unsigned mixed = random_below(&random, 4);
            for (unsigned i = 0; i < 4; i++)
                send_datagram(&payload, n + (i ^ mixed), PACKET, true);
            send_datagram(&payload, n + mixed, PACKET, true);
        }
        assert_errors(&payload, "rtp-ts", 0);
        assert_int_equal(payload_stats(&payload).lost, 0);
    }
}

static void make_plain_stream(void) {
    for (uint32_t i = 0; i < PACKETS; i++)
        write_ts(sent[i], 256, i, PAYLOAD_ONLY, i);
}

TEST(test_nine_lost_datagrams_are_not_taken_for_a_legal_repeat) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    make_plain_stream();
    for (unsigned n = 0; n < 30; n += n == 9 ? 10 : 1)
        send_datagram(&payload, n, PACKET, false);
    assert_errors(&payload, "ts", 1);
}

TEST(test_a_repeat_must_match_in_every_byte_and_may_come_only_once) {
    make_plain_stream();
    for (size_t changed = 4; changed <= PACKET; changed++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        uint8_t copy[PACKET + 1] = {0};
        memcpy(copy, sent[6], PACKET);
        copy[changed] ^= 0x80;
        send_datagram(&payload, 0, PACKET, false);
        deliver(&payload, START_S, copy, PACKET);
        assert_errors(&payload, "ts", changed < PACKET);
        deliver(&payload, START_S, copy, PACKET);
        assert_errors(&payload, "ts", 1);
    }
}

TEST(test_a_counter_that_rises_without_a_payload_is_one_error) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    make_plain_stream();
    write_ts(sent[10], 256, 10, ADAPTATION_ONLY, 0);
    for (unsigned n = 0; n < 3; n++)
        send_datagram(&payload, n, PACKET, false);
    assert_errors(&payload, "ts", 1);
}

TEST(test_packets_that_datagrams_split_are_checked_and_found_again_after_a_loss) {
    uint64_t random = test_seed();
    for (unsigned round = 0; round < 40; round++) {
        AUTO_PAYLOAD struct payload_check payload = {0};
        const uint8_t *bytes = (const uint8_t *)sent;
        uint64_t removed = 0;
        make_plain_stream();
        for (size_t at = 0, end = 0, n = 0; at + 60 * PACKET < sizeof(sent); n++) {
            end += at == end ? PACKET * (1 + random_below(&random, 60)) : 0;
            const size_t size = MIN(end - at, 1472);
            const bool is_lost = round % 2 && n % 30 == 20 && size == 1472 && at < sizeof(sent) / 2;
            if (!is_lost)
                deliver(&payload, START_S, bytes + at, size);
            removed += is_lost;
            at += size;
        }
        assert_errors(&payload, "ts", removed);
    }
}

TEST(test_frames_that_a_capture_has_cut_are_ts_of_unknown_continuity) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    make_plain_stream();
    for (size_t n = 0; n < 20; n++)
        payload_count(&payload, &(struct datagram){START_S, sent[n * 7], 7 * PACKET, 86});
    assert_string_equal(payload_stats(&payload).kind, "ts");
    assert_false(payload_stats(&payload).has_continuity);
}

TEST(test_an_error_after_our_own_drops_is_uncertain_also_in_a_pid_that_comes_much_later) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    make_plain_stream();
    for (size_t n = 0; n < 3; n++)
        write_ts(sent[n * 70 + 3], 0, (unsigned)n, PAYLOAD_ONLY, 0);
    for (uint32_t i = 0, counter = 0; i < PACKETS; i++)
        sent[i][3] = sent[i][1] ? (uint8_t)(PAYLOAD_ONLY | counter++ % 16) : sent[i][3];
    for (size_t n = 0; n < 30; n += n == 9 || n == 25 ? 2 : 1)
        payload_count(&payload,
                      &(struct datagram){START_S, sent[n * 7], 7 * PACKET, 7 * PACKET, n == 11});
    assert_errors(&payload, "ts", 1);
    assert_int_equal(payload_stats(&payload).uncertain, 2);
}

TEST(test_our_own_drops_make_no_continuity_error_in_rtp) {
    AUTO_PAYLOAD struct payload_check payload = {0};
    uint8_t bytes[RTP_HEADER + PACKET];
    for (uint32_t n = 0; n < 30; n += n == 9 ? 2 : 1) {
        write_rtp(bytes, 33, n, 0, 0);
        write_ts(bytes + RTP_HEADER, 256, n, PAYLOAD_ONLY, n);
        payload_count(&payload,
                      &(struct datagram){START_S, bytes, sizeof(bytes), sizeof(bytes), n == 11});
    }
    assert_errors(&payload, "rtp-ts", 0);
    assert_int_equal(payload_stats(&payload).uncertain, 1);
}

RUN_TESTS(CASE(test_our_own_drops_make_no_continuity_error_in_rtp),
          CASE(test_errors_equal_a_plain_model_under_loss_and_in_raw_ts_under_repeats_and_swaps),
          CASE(test_repeats_and_swaps_that_rtp_puts_right_are_no_continuity_errors),
          CASE(test_nine_lost_datagrams_are_not_taken_for_a_legal_repeat),
          CASE(test_a_repeat_must_match_in_every_byte_and_may_come_only_once),
          CASE(test_a_counter_that_rises_without_a_payload_is_one_error),
          CASE(test_packets_that_datagrams_split_are_checked_and_found_again_after_a_loss),
          CASE(test_frames_that_a_capture_has_cut_are_ts_of_unknown_continuity),
          CASE(test_an_error_after_our_own_drops_is_uncertain_also_in_a_pid_that_comes_much_later))

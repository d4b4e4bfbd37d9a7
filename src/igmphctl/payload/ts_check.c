#include "igmphctl/payload/ts_check.h"

#include "igmphctl/mpegts/ts_faults.h"
#include "igmphctl/mpegts/ts_packets.h"

#define PACKET_WITH_PARITY 204U
#define EMPTY_S 3.0 /* without a packet, after which empty datagrams have taken their place */

/* Where the packets of a datagram begin. What lies before `start` ends a packet that was split. */
struct framing {
    size_t start, stride; /* a stride of 0 if there are no packets */
    bool has_wrong_syncs;
};

static size_t count_wrong_syncs(const uint8_t *bytes, size_t size, size_t start, size_t stride) {
    size_t wrong = 0;
    for (size_t at = start; at < size; at += stride)
        wrong += bytes[at] != TS_SYNC_BYTE;
    return wrong;
}

static bool has_syncs(const uint8_t *bytes, size_t size, size_t start, size_t stride) {
    while (start < size && bytes[start] == TS_SYNC_BYTE)
        start += stride;
    return start >= size;
}

size_t ts_check_stride(const uint8_t *bytes, size_t size, size_t captured) {
    if (captured == 0)
        return 0;
    if (size % TS_PACKET == 0 && has_syncs(bytes, captured, 0, TS_PACKET))
        return TS_PACKET;
    if (size % PACKET_WITH_PARITY == 0 && has_syncs(bytes, captured, 0, PACKET_WITH_PARITY))
        return PACKET_WITH_PARITY;
    return 0;
}

static bool has_syncs_from(const struct ts_datagram *datagram, size_t start) {
    return has_syncs(datagram->bytes, datagram->size, start, TS_PACKET);
}

/* After a loss, a few sync bytes in a row or a packet that ends the datagram show the way. */
static bool find_split_packets(const struct ts_datagram *datagram, size_t *start) {
    for (*start = 0; *start < MIN(datagram->size, TS_PACKET); ++*start) {
        const size_t rest = datagram->size - *start;
        if ((*start == 0 || rest % TS_PACKET == 0 || rest > 2 * TS_PACKET) &&
            has_syncs_from(datagram, *start))
            return true;
    }
    return false;
}

/* In a stream that is known to be MPEG-TS, up to half of the sync bytes may be wrong. */
static bool has_most_syncs(const struct ts_check *check, const struct ts_datagram *datagram,
                           size_t start) {
    return check->is_evident && (check->splits_packets || datagram->size % check->stride == 0) &&
           2 * count_wrong_syncs(datagram->bytes, datagram->size, start, check->stride) <=
               (datagram->size - start) / check->stride;
}

static struct framing find_packets(struct ts_check *check, const struct ts_datagram *datagram) {
    const bool is_cut = datagram->captured < datagram->size;
    size_t start = check->carried > 0 ? TS_PACKET - check->carried : 0;
    if (start > 0 && !is_cut && has_syncs_from(datagram, start))
        return (struct framing){MIN(start, datagram->size), TS_PACKET};
    const size_t stride = ts_check_stride(datagram->bytes, datagram->size, datagram->captured);
    const bool is_damaged = stride == 0 && !is_cut && has_most_syncs(check, datagram, start);
    if (is_damaged)
        return (struct framing){start, check->stride, !has_syncs_from(datagram, start)};
    check->carried = 0;
    if (stride > 0 || is_cut)
        return (struct framing){0, stride};
    /* An odd datagram among whole packets is something else, even if it begins with a sync byte. */
    if (check->splits_packets
            ? find_split_packets(datagram, &start)
            : (!check->is_evident || datagram->size > TS_PACKET) && has_syncs_from(datagram, 0))
        return (struct framing){start, TS_PACKET};
    return (struct framing){0};
}

/* The counters come first, since only they show a loss in bare MPEG-TS. */
static void read_packets(struct ts_check *check, struct ts_content *content,
                         const struct ts_datagram *datagram, const uint8_t *start, size_t count) {
    struct continuity *continuity = &check->continuity;
    const uint64_t breaks = continuity->errors + continuity->uncertain;
    continuity_check(continuity, &(struct packet_run){start, count, check->stride, datagram->whole,
                                                      datagram->sequence, datagram->number});
    if (continuity->errors + continuity->uncertain > breaks)
        ts_packets_note_gap(content, TS_GAP_LOSS);
    ts_packets_read(content, start, count, check->stride);
}

/* A decoder discards a packet with a wrong sync byte, so the next of its PID shows a loss. */
static void read_each_packet(struct ts_check *check, struct ts_content *content,
                             const struct ts_datagram *datagram, const uint8_t *packet,
                             size_t count) {
    for (; count-- > 0; packet += check->stride)
        if (packet[0] == TS_SYNC_BYTE)
            read_packets(check, content, datagram, packet, 1);
        else if (ts_packets_note_wrong_sync(content))
            continuity_skip(&check->continuity);
}

static void carry(struct ts_check *check, struct ts_content *content,
                  const struct ts_datagram *datagram, size_t start, size_t size) {
    if (size == 0 || (!check->carry && !(check->carry = malloc(TS_PACKET))))
        return;
    check->splits_packets = true;
    memcpy(check->carry + check->carried, datagram->bytes + start, size);
    check->carried = (uint8_t)((check->carried + size) % TS_PACKET);
    if (check->carried == 0)
        read_each_packet(check, content, datagram, check->carry, 1);
}

static void read_datagram(struct ts_check *check, struct ts_content *content,
                          const struct ts_datagram *datagram, struct framing framing) {
    const size_t count = (datagram->size - framing.start) / framing.stride;
    const size_t end = framing.start + count * framing.stride;
    if (check->carried > 0)
        carry(check, content, datagram, 0, framing.start);
    (framing.has_wrong_syncs ? read_each_packet : read_packets)(
        check, content, datagram, datagram->bytes + framing.start, count);
    carry(check, content, datagram, end, datagram->size - end);
}

static enum ts_gap gap_before(const struct ts_check *check, const struct ts_content *content,
                              const struct ts_datagram *datagram) {
    if (datagram->follows_drops || datagram->captured < datagram->size)
        return TS_GAP_UNSEEN;
    return datagram->is_out_of_turn || check->turn != content->datagrams ? TS_GAP_LOSS
                                                                         : TS_GAP_NONE;
}

/* Where packets are split, a loss may leave a datagram that is too short to show where they are. */
bool ts_check_read(struct ts_check *check, struct ts_content **shared,
                   const struct ts_datagram *datagram) {
    if (datagram->follows_drops)
        continuity_mark_uncertain(&check->continuity);
    if (loss_times_note_pause(datagram->whole))
        continuity_mark_pause(&check->continuity);
    if (datagram->size == 0 && check->is_evident)
        ts_check_note_other(*shared, datagram);
    if (datagram->size == 0)
        return check->is_evident;
    const struct framing framing = find_packets(check, datagram);
    if (framing.stride == 0 && !check->is_evident && check->stride > 0)
        ts_check_clear(check);
    if (framing.stride == 0) {
        check->turn = 0;
        return check->splits_packets && datagram->size <= 3 * TS_PACKET;
    }
    struct ts_content *content = *shared;
    if (!content && !(content = *shared = ts_content_new(datagram->whole->time_s)))
        return false;
    check->stride = (uint8_t)framing.stride;
    if (content->syncs_due > 0)
        continuity_skip(&check->continuity);
    ts_packets_begin(content, datagram->whole->time_s, gap_before(check, content, datagram));
    const bool is_late = datagram->sequence && datagram->number < datagram->sequence->highest;
    check->turn = is_late ? 0 : content->datagrams;
    if (datagram->captured < datagram->size)
        continuity_skip_cut(&check->continuity);
    else
        read_datagram(check, content, datagram, framing);
    check->is_evident |= continuity_is_evident(&check->continuity);
    if (content->seen_s >= content->judged_s + TS_JUDGE_EVERY_S && content->is_evident)
        ts_faults_judge(content, content->seen_s);
    return true;
}

/* Whatever does not have the size of packets is out of step, which is a loss of sync at once. */
void ts_check_note_other(struct ts_content *content, const struct ts_datagram *datagram) {
    const size_t size = datagram->size;
    const size_t stride =
        size % TS_PACKET != 0 && size % PACKET_WITH_PARITY == 0 ? PACKET_WITH_PARITY : TS_PACKET;
    const struct datagram *whole = datagram->whole;
    const bool is_cut = whole->captured < whole->size;
    const bool is_in_step = size > 0 && size % stride == 0;
    if (size == 0 && content->syncs_due == 0 && whole->time_s < content->seen_s + EMPTY_S)
        return;
    ts_packets_begin(content, whole->time_s, is_cut ? TS_GAP_UNSEEN : TS_GAP_LOSS);
    if (is_cut)
        return;
    for (size_t i = 0; i < MAX(size / stride, is_in_step ? 1U : 2U); i++)
        if (is_in_step && datagram->bytes[i * stride] == TS_SYNC_BYTE)
            ts_packets_note_syncs(content, 1);
        else
            ts_packets_note_wrong_sync(content);
}

void ts_check_report(const struct ts_check *check, struct stream_stats *stats) {
    stats->splits_packets = check->splits_packets;
    continuity_report(&check->continuity, stats);
}

void ts_check_clear(struct ts_check *check) {
    continuity_clear(&check->continuity);
    free(check->carry);
    *check = (struct ts_check){0};
}

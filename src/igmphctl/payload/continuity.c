#include "igmphctl/payload/continuity.h"

#include "lib/base/wire.h"

enum {
    PID_MASK = 0x1fff,
    PID_NULL = 0x1fff,
    HAS_ADAPTATION = 0x20, /* the fourth byte has these two flags and the counter */
    HAS_PAYLOAD = 0x10,
    COUNTER_MASK = 0x0f,
    DISCONTINUITY = 0x80, /* the adaptation field has these two flags */
    HAS_PCR = 0x10,
    SLOTS_MIN = 8,
    PENDING_MAX = 64,
};

struct pid {
    uint64_t digest; /* of its last packet */
    uint64_t number; /* of the datagram that had that */
    uint16_t key;    /* the PID plus 1, or 0 in a free slot */
    uint8_t counter;
    bool is_known, may_repeat, is_uncertain, has_paused;
};

/* An error between two datagrams, between which other datagrams are missing. */
struct pending_error {
    uint64_t after, before;
};

static uint16_t pid_of(const uint8_t *packet) {
    return wire_get16(packet + 1) & PID_MASK;
}

static uint8_t adaptation_flags(const uint8_t *packet) {
    return packet[3] & HAS_ADAPTATION && packet[4] > 0 ? packet[5] : 0;
}

static uint64_t stir(uint64_t digest, uint64_t word) {
    digest = (digest ^ word) * 0x9e3779b97f4a7c15;
    return digest ^ digest >> 32;
}

/*
 * Stands for the bytes of a packet, without its PCR, which a legal repeat may change. These are
 * Fletcher's two sums, of 64 bits each, over the odd and the even words apart.
 */
static inline uint64_t digest_of(const uint8_t *packet) {
    typedef uint64_t words __attribute__((vector_size(16)));
    const bool has_pcr = adaptation_flags(packet) & HAS_PCR;
    words sum = {(uint64_t)wire_get32(packet) << 16 | wire_get16(packet + 4),
                 has_pcr ? 0 : (uint64_t)wire_get16(packet + 6) << 32 | wire_get32(packet + 8)};
    words sum_of_sums = sum;
#pragma GCC unroll 11
    for (size_t at = 12; at < TS_PACKET; at += sizeof(words)) {
        words next;
        memcpy(&next, packet + at, sizeof(next));
        sum_of_sums += sum += next;
    }
    return stir(stir(stir(stir(0, sum[0]), sum[1]), sum_of_sums[0]), sum_of_sums[1]);
}

static inline struct pid *slot_of(struct pid *pids, uint32_t slots, uint16_t key) {
    uint32_t slot = key * 0x9e3779b1U >> 20;
    while (pids[slot & (slots - 1)].key != key && pids[slot & (slots - 1)].key != 0)
        slot++;
    return &pids[slot & (slots - 1)];
}

void continuity_prefetch(const struct continuity *continuity) {
    if (continuity->pid_slots <= 2 * SLOTS_MIN)
        util_prefetch(continuity->pids, continuity->pid_slots * sizeof(*continuity->pids));
}

static bool make_room(struct continuity *continuity) {
    if ((continuity->pid_count + 1) * 4 <= continuity->pid_slots * 3)
        return true;
    const uint32_t slots = MAX(continuity->pid_slots * 2, SLOTS_MIN);
    struct pid *pids = calloc(slots, sizeof(*pids));
    if (!pids)
        return false;
    for (uint32_t i = 0; i < continuity->pid_slots; i++)
        if (continuity->pids[i].key != 0)
            *slot_of(pids, slots, continuity->pids[i].key) = continuity->pids[i];
    free(continuity->pids);
    continuity->pids = pids;
    continuity->pid_slots = slots;
    return true;
}

static struct pid *find_pid(struct continuity *continuity, uint16_t id) {
    const uint16_t key = id + 1U;
    struct pid *pid =
        continuity->pid_slots > 0 ? slot_of(continuity->pids, continuity->pid_slots, key) : NULL;
    if (pid && pid->key == key)
        return pid;
    if (continuity->pid_count == CONTINUITY_PIDS_MAX || !make_room(continuity))
        return NULL;
    continuity->pid_count++;
    pid = slot_of(continuity->pids, continuity->pid_slots, key);
    pid->key = key;
    return pid;
}

static void add_pending(struct continuity *continuity, struct pending_error pending) {
    if (continuity->pending_count == PENDING_MAX) {
        continuity->errors++;
        ARRAY_REMOVE(continuity->pending_errors, continuity->pending_count, 0);
    }
    struct pending_error *all =
        reallocarray(continuity->pending_errors, continuity->pending_count + 1, sizeof(*all));
    if (!all)
        return;
    continuity->pending_errors = all;
    all[continuity->pending_count++] = pending;
}

static void cancel_pending(struct continuity *continuity, const struct packet_run *late) {
    for (uint32_t i = continuity->pending_count; i-- > 0;) {
        const struct pending_error pending = continuity->pending_errors[i];
        if (pending.after < late->number && late->number < pending.before &&
            sequence_holes(late->sequence, pending.after, pending.before) == 0)
            ARRAY_REMOVE(continuity->pending_errors, continuity->pending_count, i);
    }
}

void continuity_settle(struct continuity *continuity, uint64_t settled, bool counts) {
    for (uint32_t i = continuity->pending_count; i-- > 0;)
        if (continuity->pending_errors[i].before - 1 <= settled) {
            continuity->errors += counts;
            ARRAY_REMOVE(continuity->pending_errors, continuity->pending_count, i);
        }
    if (continuity->pending_count == 0) {
        free(continuity->pending_errors);
        continuity->pending_errors = NULL;
    }
}

static void count_error(struct continuity *continuity, const struct pid *pid,
                        const struct packet_run *packets) {
    if (pid->is_uncertain) {
        continuity->uncertain++;
    } else if (packets->sequence &&
               sequence_holes(packets->sequence, pid->number, packets->number) > 0) {
        add_pending(continuity, (struct pending_error){pid->number, packets->number});
    } else {
        continuity->errors++;
        loss_times_note_error(packets->datagram, pid->has_paused);
    }
}

/* `previous` is the last packet of the PID if that has no digest yet, or else NULL. */
static inline void check_packet(struct continuity *continuity, struct pid *pid,
                                const uint8_t *packet, const uint8_t *previous,
                                const struct packet_run *packets) {
    const uint8_t counter = packet[3] & COUNTER_MASK;
    const bool has_payload = packet[3] & HAS_PAYLOAD;
    const bool is_copy = pid->is_known && has_payload && counter == pid->counter &&
                         digest_of(packet) == (previous ? digest_of(previous) : pid->digest);
    if (pid->is_known && counter == ((pid->counter + has_payload) & COUNTER_MASK))
        continuity->in_order += has_payload;
    else if (pid->is_known && !(is_copy && pid->may_repeat) &&
             !(adaptation_flags(packet) & DISCONTINUITY))
        count_error(continuity, pid, packets);
    pid->counter = counter;
    pid->number = packets->number;
    pid->is_known = true;
    pid->may_repeat = !is_copy;
    pid->is_uncertain = pid->has_paused = false;
}

/* Counts the next packets that have the same PID, a payload, no adaptation field and no fault. */
static size_t count_plain(const uint8_t *packet, const uint8_t *last, size_t stride) {
    const uint32_t fields = PID_MASK << 8 | HAS_ADAPTATION | HAS_PAYLOAD | COUNTER_MASK;
    const uint32_t first = wire_get32(packet);
    const uint32_t plain = (first & PID_MASK << 8) | HAS_PAYLOAD;
    uint32_t next = first + 1;
    while (packet < last &&
           (wire_get32(packet += stride) & fields) == (plain | (next & COUNTER_MASK)))
        next++;
    return next - first - 1;
}

/* Checks the packets of one PID that stand together, and returns the first after them. */
static const uint8_t *check_row(struct continuity *continuity, struct pid *pid,
                                const uint8_t *packet, const struct packet_run *packets) {
    const size_t stride = packets->stride;
    const uint8_t *last = packets->start + (packets->count - 1) * stride;
    for (const uint8_t *previous = NULL;; previous = packet, packet += stride) {
        check_packet(continuity, pid, packet, previous, packets);
        const size_t plain = count_plain(packet, last, stride);
        packet += plain * stride;
        continuity->in_order += plain;
        pid->counter = packet[3] & COUNTER_MASK;
        pid->may_repeat |= plain > 0;
        if (packet == last || pid_of(packet + stride) != pid_of(packet) ||
            !(packet[stride + 3] & (HAS_ADAPTATION | HAS_PAYLOAD)))
            break;
    }
    pid->digest = digest_of(packet);
    return packet + stride;
}

void continuity_check(struct continuity *continuity, const struct packet_run *packets) {
    if (packets->sequence && packets->number < packets->sequence->highest)
        cancel_pending(continuity, packets);
    const uint8_t *end = packets->start + packets->count * packets->stride;
    for (const uint8_t *packet = packets->start; packet < end;) {
        const bool is_null = pid_of(packet) == PID_NULL;
        /* A packet with neither field is reserved, and decoders discard it. */
        struct pid *pid = is_null || !(packet[3] & (HAS_ADAPTATION | HAS_PAYLOAD))
                              ? NULL
                              : find_pid(continuity, pid_of(packet));
        continuity->in_order += is_null;
        if (pid && pid->number <= packets->number)
            packet = check_row(continuity, pid, packet, packets);
        else
            packet += packets->stride;
    }
}

void continuity_skip(struct continuity *continuity) {
    for (uint32_t i = 0; i < continuity->pid_slots; i++)
        continuity->pids[i].is_known = false;
}

void continuity_skip_cut(struct continuity *continuity) {
    continuity_skip(continuity);
    continuity->is_cut = true;
    continuity->in_order++;
}

void continuity_mark_uncertain(struct continuity *continuity) {
    for (uint32_t i = 0; i < continuity->pid_slots; i++)
        continuity->pids[i].is_uncertain = true;
}

void continuity_mark_pause(struct continuity *continuity) {
    for (uint32_t i = 0; i < continuity->pid_slots; i++)
        continuity->pids[i].has_paused = true;
}

void continuity_report(const struct continuity *continuity, struct stream_stats *stats) {
    stats->has_continuity = !continuity->is_cut || continuity->errors > 0;
    stats->continuity_errors = continuity->errors;
}

void continuity_clear(struct continuity *continuity) {
    free(continuity->pids);
    free(continuity->pending_errors);
    *continuity = (struct continuity){0};
}

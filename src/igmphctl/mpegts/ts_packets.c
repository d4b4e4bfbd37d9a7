#include "igmphctl/mpegts/ts_packets.h"

#include "igmphctl/mpegts/ts_sections.h"
#include "lib/base/wire.h"

#include <bitstream/mpeg/pes.h>
#include <bitstream/mpeg/psi.h>

#define PAUSE_S 0.5   /* of the whole stream, which says nothing of its tables or clocks */
#define SILENCE_S 3.0 /* which says nothing of its pictures or sound either */
#define PCR_HZ INT64_C(27000000)
#define PTS_HZ INT64_C(90000)
#define PTS_WRAP (INT64_C(1) << 33)
#define PCR_STEP_MAX (PCR_HZ / 10)
#define PTS_STEP_MAX (PTS_HZ * 7 / 10)

/* Of a header. Unusual are the error flag, the start of a unit, scrambling and adaptation. */
#define SYNC_AND_PID_BITS 0xff1fff00U
#define UNUSUAL_BITS 0x00c000e0U

enum {
    PID_NULL = 0x1fff,
    ADAPTATION_MAX = TS_SIZE - TS_HEADER_SIZE - 1,
    ADAPTATION_WITH_PCR = 7,
    SYNCS_TO_LOSE = 2,
    SYNCS_TO_REGAIN = 5,
};

void ts_packets_note_gap(struct ts_content *content, enum ts_gap gap) {
    if (gap == TS_GAP_NONE)
        return;
    content->epoch++;
    content->unbroken_s = content->seen_s;
    if (gap == TS_GAP_UNSEEN)
        content->observed_s = content->seen_s;
}

void ts_packets_begin(struct ts_content *content, double time_s, enum ts_gap gap) {
    const double pause_s = time_s - content->seen_s;
    content->datagrams++;
    content->seen_s = MAX(content->seen_s, time_s);
    if (pause_s >= PAUSE_S)
        gap = MAX(gap, pause_s >= SILENCE_S ? TS_GAP_UNSEEN : TS_GAP_LOSS);
    ts_packets_note_gap(content, gap);
}

bool ts_packets_note_wrong_sync(struct ts_content *content) {
    content->errors[TR_SYNC_BYTE]++;
    content->wrong_syncs = (uint8_t)MIN(content->wrong_syncs + 1, SYNCS_TO_LOSE);
    if (content->wrong_syncs < SYNCS_TO_LOSE && content->syncs_due == 0) {
        ts_packets_note_gap(content, TS_GAP_LOSS);
        return false;
    }
    content->errors[TR_SYNC_LOSS] += content->syncs_due == 0;
    content->syncs_due = SYNCS_TO_REGAIN;
    episode_note(&content->unsynced, content->seen_s, TS_RECENT_S);
    ts_packets_note_gap(content, TS_GAP_UNSEEN);
    return true;
}

/* Returns the step of a clock that wraps, which is negative if the clock went back. */
static int64_t step_of(int64_t before, int64_t after, int64_t wrap) {
    return (after - before + wrap + wrap / 2) % wrap - wrap / 2;
}

/* PCRs are judged by their values, since a busy host can delay them by more than the limit. */
static void check_pcr(struct ts_content *content, struct ts_pid *pid, const uint8_t *packet) {
    const uint8_t length = ts_get_adaptation(packet);
    if (length > 0 && tsaf_has_discontinuity(packet)) {
        pid->epoch = ++content->epoch;
        pid->pcr = pid->dts = -1;
    }
    if (length < ADAPTATION_WITH_PCR || !tsaf_has_pcr(packet))
        return;
    const int64_t pcr =
        (int64_t)(tsaf_get_pcr(packet) * (PCR_HZ / PTS_HZ) + tsaf_get_pcrext(packet));
    const int64_t step = pid->pcr < 0 ? 0 : step_of(pid->pcr, pcr, PTS_WRAP * (PCR_HZ / PTS_HZ));
    content->errors[TR_PCR_REPETITION] += step > PCR_STEP_MAX;
    content->errors[TR_PCR_DISCONTINUITY] += step > PCR_STEP_MAX || step < 0;
    pid->pcr = pcr;
}

/* Pictures are not sent in the order of their PTSs, so the DTS stands in where there is one. */
static void check_pts(struct ts_content *content, struct ts_pid *pid, const uint8_t *pes,
                      size_t size) {
    if (size < PES_HEADER_SIZE_PTSDTS) {
        pid->dts = -1;
    } else if (pes_validate_header(pes) && pes_has_pts(pes)) {
        const int64_t dts = (int64_t)(pes_has_dts(pes) ? pes_get_dts(pes) : pes_get_pts(pes));
        content->errors[TR_PTS] += pid->dts >= 0 && step_of(pid->dts, dts, PTS_WRAP) > PTS_STEP_MAX;
        pid->dts = dts;
    }
}

/* The header of a PES packet may go on in the next packet. */
static bool begins_pes(const uint8_t *payload, size_t size) {
    return size > 3 ? pes_validate(payload) && pes_get_streamid(payload) != PES_STREAM_ID_PADDING
                    : memcmp(payload, "\0\0\1", size) == 0;
}

static void note_flag(struct ts_content *content, struct ts_pid *pid, uint16_t id) {
    const bool is_of_service = pid && pid->is_media;
    content->errors[TR_TRANSPORT]++;
    episode_note(is_of_service ? &pid->flagged : &content->flagged, content->seen_s, TS_RECENT_S);
    content->flagged_pid = is_of_service ? content->flagged_pid : id;
    ts_packets_note_gap(content, TS_GAP_LOSS);
}

static void note_scrambled(struct ts_content *content, struct ts_pid *pid) {
    if (content->scrambled_s == 0)
        content->scrambled_s = content->seen_s;
    if (!pid)
        return;
    episode_note(&pid->scrambled, content->seen_s, TS_SCRAMBLED_GAP_S);
    pid->dts = -1;
    content->errors[TR_PAT] += pid->id == PAT_PID;
    content->errors[TR_PMT] += pid->has_pmt;
}

/* With the error flag any bit may be wrong, so only a CRC or a start code is believed. */
static void read_unusual(struct ts_content *content, struct ts_pid *pid, const uint8_t *packet) {
    const bool is_flagged = ts_get_transporterror(packet);
    const bool is_scrambled = ts_get_scrambling(packet) != 0 && ts_has_payload(packet);
    if (is_flagged)
        note_flag(content, pid, ts_get_pid(packet));
    else if (is_scrambled && ts_get_pid(packet) != PID_NULL)
        note_scrambled(content, pid);
    if (!pid || (ts_has_adaptation(packet) && ts_get_adaptation(packet) > ADAPTATION_MAX))
        return;
    if (pid->has_pcr && ts_has_adaptation(packet) && !is_flagged)
        check_pcr(content, pid, packet);
    const size_t start =
        TS_HEADER_SIZE + (ts_has_adaptation(packet) ? 1U + ts_get_adaptation(packet) : 0);
    if (is_scrambled || !ts_has_payload(packet) || start == TS_SIZE)
        return;
    if (pid->has_sections) {
        ts_sections_read(content, pid, packet, packet + start, (uint8_t)(TS_SIZE - start));
    } else if (pid->is_media && ts_get_unitstart(packet) &&
               begins_pes(packet + start, TS_SIZE - start)) {
        pid->began_s = content->seen_s;
        if (!is_flagged)
            check_pts(content, pid, packet + start, TS_SIZE - start);
    }
}

/* Returns the PID of a packet that has come now, or NULL if no table gives it a meaning. */
static struct ts_pid *enter_pid(struct ts_content *content, uint16_t id) {
    if (id == PID_NULL)
        return NULL;
    content->filled_s = content->seen_s;
    struct ts_pid *pid = ts_content_find_pid(content, id);
    if (!pid && !(pid = ts_content_add_fixed_pid(content, id)))
        return NULL;
    if (pid->is_required)
        ts_content_check_interval(content, &pid->seen, TR_PID);
    pid->seen = (struct sighting){content->seen_s};
    pid->packets++;
    if (pid->epoch != content->epoch) {
        pid->epoch = content->epoch;
        pid->pcr = pid->dts = -1;
        pid->has_section_gap = true;
    }
    return pid;
}

void ts_packets_count_row(struct ts_content *content) {
    struct packet_row *row = &content->row;
    const uint16_t id = row->header >> 8 & PID_NULL;
    if (row->packets > 0 && id != PID_NULL) {
        struct ts_pid *pid = ts_content_find_pid(content, id);
        content->filled_s = row->seen_s;
        if (pid) {
            pid->packets += row->packets;
            pid->seen = (struct sighting){row->seen_s};
        }
    }
    row->packets = 0;
}

static void read_packet(struct ts_content *content, const uint8_t *packet) {
    const uint32_t header = wire_get32(packet);
    ts_packets_count_row(content);
    struct ts_pid *pid = enter_pid(content, ts_get_pid(packet));
    const bool has_sections = pid && pid->has_sections;
    content->row.header = has_sections ? 0 : header & SYNC_AND_PID_BITS;
    if (header & UNUSUAL_BITS || has_sections)
        read_unusual(content, pid, packet);
    if (content->has_changed_tables)
        ts_content_list_pids(content);
}

void ts_packets_read(struct ts_content *content, const uint8_t *packets, size_t count,
                     size_t stride) {
    content->has_whole_packets = true;
    ts_packets_note_syncs(content, count);
    for (const uint8_t *packet = packets; count-- > 0; packet += stride)
        if ((wire_get32(packet) & (SYNC_AND_PID_BITS | UNUSUAL_BITS)) == content->row.header) {
            content->row.packets++;
            content->row.seen_s = content->seen_s;
        } else {
            read_packet(content, packet);
        }
}

/* Follows the packets of a transport stream: their sync, flags and clocks, and what they begin. */
#pragma once

#include "igmphctl/mpegts/ts_content.h"

/* What may be missing before a datagram. */
enum ts_gap {
    TS_GAP_NONE,
    TS_GAP_LOSS,   /* the network's doing, so intervals and clocks start afresh */
    TS_GAP_UNSEEN, /* we could not look, so the wait for pictures and sound starts afresh too */
};

/* Begins a datagram. */
void ts_packets_begin(struct ts_content *content, double time_s, enum ts_gap gap);

/* Notes a gap before the next packet of the datagram. */
void ts_packets_note_gap(struct ts_content *content, enum ts_gap gap);

/* Notes a packet whose sync byte is wrong. Returns true if the stream is out of sync. */
bool ts_packets_note_wrong_sync(struct ts_content *content);

/* Notes packets whose sync bytes are right, whether or not they can be read. */
static inline void ts_packets_note_syncs(struct ts_content *content, size_t count) {
    content->wrong_syncs = count > 0 ? 0 : content->wrong_syncs;
    content->syncs_due -= (uint8_t)MIN(count, content->syncs_due);
}

/* Brings the PID of the last packets up to date. */
void ts_packets_count_row(struct ts_content *content);

/* Reads packets whose sync bytes are right, `stride` bytes apart. */
void ts_packets_read(struct ts_content *content, const uint8_t *packets, size_t count,
                     size_t stride);

/*
 * The one way in for MPEG-TS, bare or in RTP. It finds the packets in the datagrams of one sender,
 * checks their counters, and hands them to the content of the stream, which all senders share.
 */
#pragma once

#include "igmphctl/mpegts/ts_content.h"
#include "igmphctl/payload/continuity.h"

#define TS_SYNC_BYTE 0x47

/* Zeroed, it has seen nothing. */
struct ts_check {
    struct continuity continuity;
    uint64_t turn;       /* how many datagrams the content had after this sender's last */
    uint8_t *carry;      /* the start of a packet that the next datagram completes */
    uint8_t carried;     /* its length */
    uint8_t stride;      /* the size of the last packets, or 0 */
    bool is_evident;     /* chance cannot explain the counters */
    bool splits_packets; /* as ffmpeg does unless it is given a pkt_size */
};

/* The part of a datagram that should hold packets. */
struct ts_datagram {
    const uint8_t *bytes;
    size_t size, captured;
    const struct datagram *whole;
    const struct sequence *sequence; /* of the datagrams, or NULL if they have no numbers */
    uint64_t number;
    bool is_out_of_turn; /* by its number, datagrams are missing before it, or it is late */
    bool follows_drops;  /* and our own drops may be the reason */
};

/* Returns the size of the packets that fill `size` bytes exactly, or 0 if there are none such. */
size_t ts_check_stride(const uint8_t *bytes, size_t size, size_t captured);

/* Checks a datagram, and makes *content if need be. Returns false if it is not MPEG-TS. */
bool ts_check_read(struct ts_check *check, struct ts_content **content,
                   const struct ts_datagram *datagram);

/* Notes a datagram that is not MPEG-TS, and has come in place of that. */
void ts_check_note_other(struct ts_content *content, const struct ts_datagram *datagram);

/* Puts what this sender's packets have shown in `stats`. */
void ts_check_report(const struct ts_check *check, struct stream_stats *stats);

/* Frees the contents. */
void ts_check_clear(struct ts_check *check);

/* A stream that is watched: the datagrams of one sender to one port of a group. */
#pragma once

#include "igmphctl/merge/leg_batch.h"
#include "igmphctl/payload/stream_record.h"
#include "igmphctl/watch/table/watched_channel.h"

#define WATCH_HISTORY 40
#define WATCH_MATCHES 4 /* channels of a stream: with and without its source and its port */
#define WATCH_FEW_PACKETS 10U

struct rate_meter {
    uint64_t packets[2], bytes[2]; /* of the sample being taken, and of the one after it */
    uint64_t all_packets, all_bytes;
    double packet_rate, bit_rate; /* of the last whole sample */
};

/* The source ports of a stream, which tell two senders on one host apart. */
struct source_ports {
    uint16_t before;            /* the port that it had before its present one */
    double mixed_s, switched_s; /* since when they have taken turns, and when they last did */
};

/* What each packet needs comes first, up to the usual pause in its record. */
struct watched_stream {
    uint32_t source;
    uint16_t port;        /* 0 if it is not UDP */
    uint8_t sound_in_row; /* datagrams in a file, until its checksums are believed */
    uint16_t source_port; /* of the last of them */
    struct watched_channel *channels[WATCH_MATCHES + 1]; /* the closest first, and then NULL */
    struct leg_merge *merge; /* of a pair that it is a leg of, or NULL */
    struct rtp_clock clock;  /* of the closest of its channels that has one */
    uint8_t leg;             /* in that merge */
    bool is_in_several_pairs;
    struct rate_meter meter;
    struct stream_record record;
    struct leg_batch batch; /* for `merge` */
    double left_s;          /* when its group or its source was left, or 0 */
    struct source_ports source_ports;
    struct loss_times loss_times;
    uint64_t corrupted;
    struct stream_stats stats; /* this and all below are as of the last sample */
    enum stream_state announced;
    uint32_t announced_faults;    /* the `fault_changes` of its report */
    unsigned found_faults;        /* in the sample that is being judged */
    bool is_replaced;             /* it is silent, and its channel went on without it */
    uint32_t replacement;         /* which of that channel's replacements that was */
    float history[WATCH_HISTORY]; /* bit rates, the newest first */
};

/* Brings the merge of a stream up to date, if it has one. */
static inline void watched_stream_flush(struct watched_stream *stream) {
    if (stream->merge)
        leg_batch_flush(&stream->batch, stream->merge, stream->leg, stream);
}

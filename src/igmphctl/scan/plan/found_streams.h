/* The streams that a scan has seen, and what the first seconds of each have shown. */
#pragma once

#include "igmphctl/capture/captured_packet.h"
#include "igmphctl/payload/payload_check.h"

#define FOUND_STREAMS_MAX 65536U
#define FOUND_GROUP_STREAMS_MAX 1024U /* so that a port scan in one group hides no other group */
#define FOUND_EXAMINED_S 3.0          /* of each stream; DVB repeats its names within 2 s */

struct found_stream {
    uint32_t group, source;
    uint16_t port;    /* 0 if it is not UDP */
    bool is_asked;    /* a join of the scan has asked for it */
    bool is_ours;     /* the scan has brought it, perhaps by a group of the same MAC address */
    bool is_rtp;      /* each datagram so far has had its header */
    bool is_fec;      /* each has had that of SMPTE ST 2022-1 too */
    bool is_paused;   /* by our leave, so the time until the next datagram does not count */
    bool is_examined; /* so that a short visit as a control changes nothing of what is known */
    double seen_s;
    double flowed_s; /* while it was examined */
    uint64_t bytes;  /* in that time, from the IP header on */
    struct payload_check payload;
};

/* Zeroed, it is empty. */
struct found_streams {
    struct found_stream *all; /* by group, port and source */
    size_t count, capacity;
    uint64_t packets_past_limit;
};

/* Counts a packet that is not a fragment. Returns its stream, or NULL past a limit. */
struct found_stream *found_streams_count(struct found_streams *streams,
                                         const struct captured_packet *packet, bool *is_new);

/* Returns the first stream of a group from `first` to `last`, and gives how many there are. */
struct found_stream *found_streams_in(const struct found_streams *streams, uint32_t first,
                                      uint32_t last, size_t *count);

/* Points `each` at the streams of a group that come from `from`, which may be SOURCE_ANY. */
#define FOR_EACH_FOUND(each, streams, group, from)                                                 \
    for (size_t each##_count, each##_once = 1; each##_once; each##_once = 0)                       \
        for (struct found_stream * (each) =                                                        \
                 found_streams_in(streams, group, group, &each##_count);                           \
             each##_count > 0; each##_count--, (each)++)                                           \
            if ((from) == SOURCE_ANY || (each)->source == (from))

/* Returns its rate, or 0 if only one datagram has come. */
static inline double found_stream_bit_rate(const struct found_stream *stream) {
    return stream->flowed_s > 0 ? (double)stream->bytes * 8 / stream->flowed_s : 0;
}

/* True if its kind has been recognised. */
static inline bool found_stream_is_media(const struct found_stream *stream) {
    const struct stream_stats stats = payload_stats(&stream->payload);
    return stats_is_media(&stats);
}

/* True unless it is MPEG-TS whose services, or their names, may still come. */
bool found_stream_is_named(const struct found_stream *stream);

/* True for RTCP and for FEC, which belong to another stream and are no channels. */
bool found_streams_is_companion(const struct found_streams *streams,
                                const struct found_stream *stream);

/* Judges the services of each stream, before they are shown. */
void found_streams_finish(struct found_streams *streams);

/* Frees the contents. */
void found_streams_clear(struct found_streams *streams);

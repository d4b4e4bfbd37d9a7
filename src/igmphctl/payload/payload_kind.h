/* A kind of payload. Each has a file of its own, and a row in the table of payload_check.c. */
#pragma once

#include "igmphctl/mpegts/ts_content.h"
#include "igmphctl/payload/datagram.h"
#include "igmphctl/payload/stream_stats.h"

enum payload_match {
    MATCH_NONE, /* the datagram is not of this kind */
    MATCH_KIND,
    MATCH_TS, /* and it belongs to the stream's MPEG-TS, whose content has been told of it */
};

struct payload_kind {
    size_t state_size; /* it starts as zeros */
    bool is_control;   /* it accompanies a channel's stream, and comes only now and then */

    /* True if a stream of this kind could begin with the datagram. */
    bool (*may_begin)(const struct datagram *datagram);

    /* Counts a datagram. Any MPEG-TS in it goes to *content, which is NULL at first. */
    enum payload_match (*count)(void *state, const struct datagram *datagram,
                                struct ts_content **content);

    /*
     * Fills in zeroed figures, from the first datagram on. Returns false while the datagrams may
     * look like this kind by chance. After it has once returned true, it always does.
     */
    bool (*report)(const void *state, struct stream_stats *stats);

    /* Counts what is overdue as lost. This and the next two may be NULL. */
    void (*settle)(void *state, double now_s);

    /* Returns where a second datagram starts inside this one, or 0. */
    size_t (*find_second)(const struct datagram *batch);

    /* Frees the contents of the state. */
    void (*clear)(void *state);
};

extern const struct payload_kind kind_probe, kind_feed, kind_rtcp, kind_rtp, kind_bare_ts;

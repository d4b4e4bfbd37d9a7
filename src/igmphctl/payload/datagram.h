/* One UDP datagram of a stream. */
#pragma once

#include "igmphctl/payload/numbering.h"
#include "lib/groups/rtp_clock.h"

#define UDP_PAYLOAD_MAX 65507U

struct datagram {
    double time_s;
    const uint8_t *payload;
    size_t size;
    size_t captured;        /* the bytes of `size` that are there */
    bool follows_drops;     /* we may have missed datagrams of this stream since the last one */
    bool is_of_excerpt;     /* the stream is seen only for a while, from somewhere in its middle */
    struct rtp_clock clock; /* that a list gives its channel */
    double previous_s;      /* when the datagram before came, if there are `loss_times` */
    struct loss_times *loss_times;             /* which hears when something is missing, or NULL */
    const struct numbering_listener *listener; /* or NULL */
};

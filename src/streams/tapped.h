/* What a capture hands to those who count. */
#pragma once

#include "base/util.h"

/* One packet, or a batch of them. */
struct tapped {
    double time_s; /* the kernel's time stamp, in calendar seconds */
    uint32_t source, group;
    uint32_t packets;
    size_t bytes;  /* of them all, from the IP header on */
    uint16_t port; /* of UDP; 0 for other protocols, and for fragments after the first */
    bool is_fragment;
    const uint8_t *igmp; /* only for what this host has sent: the whole IP packet, of `bytes` */
};

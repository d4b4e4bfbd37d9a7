/* The clock rate that a session description gives to one payload type of RTP. */
#pragma once

#include <stdint.h>

#define RTP_CLOCK_RATE_MAX ((1U << 25) - 1)

/* Zeroed, it gives none. */
struct rtp_clock {
    uint32_t rate : 25; /* in hertz */
    uint32_t type : 7;
};

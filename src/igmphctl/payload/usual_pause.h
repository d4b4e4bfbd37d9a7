/*
 * The usual pause of a slow sender, such as a sensor, SAP or SSDP. Such a sender has short bursts,
 * often of one datagram, with long pauses between them. A stream that flows for long is not slow,
 * however often it is interrupted.
 */
#pragma once

#include "lib/base/util.h"

#define USUAL_PAUSE_MIN_S 1.5   /* a shorter gap lies within a burst */
#define USUAL_PAUSE_HISTORY 16U /* that are remembered */
#define USUAL_PAUSE_FACTOR 4    /* times its usual pause, after which a slow stream is silent */

/* Zeroed, it knows none. */
struct usual_pause {
    uint64_t burst_packets;
    double burst_s;                         /* when the last burst began */
    uint16_t pauses_s[USUAL_PAUSE_HISTORY]; /* the latest first, rounded up */
};

/* Notes a packet that begins a burst. `seen_s` is the end of the burst before, or 0 if unknown. */
void usual_pause_begin_burst(struct usual_pause *usual, double seen_s, double time_s);

/* Returns how long the stream may pause after a packet at `seen_s`, or 0 if it is not slow. */
double usual_pause_limit_s(const struct usual_pause *usual, double seen_s);

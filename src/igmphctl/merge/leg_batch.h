/*
 * Hands the datagrams of one stream to a merge, those of a fast stream several at a time. With
 * thousands of pairs, a merge that is touched for each datagram does not stay in the cache.
 */
#pragma once

#include "igmphctl/merge/leg_merge.h"

#define BATCH_NUMBERS 32U /* a datagram whose number divides by this goes alone on both legs */
#define BATCH_MAX_S 0.25  /* a stream that takes longer for so many is not fast */

/* The datagrams in turn that the merge has yet to get. Zeroed, it is empty. */
struct leg_batch {
    uint64_t end; /* after the number of the stream's last datagram */
    uint64_t timestamp;
    double session_s, last_s;
    double divided_s; /* when a number last divided by BATCH_NUMBERS */
    uint32_t id, count;
    enum number_unit unit;
    bool is_fast;
};

/* Hands over what waits. Call it before the merge is settled. */
void leg_batch_flush(struct leg_batch *batch, struct leg_merge *merge, size_t leg,
                     const void *sender);

/* For leg_batch_count(). */
void leg_batch_count_alone(struct leg_batch *batch, struct leg_merge *merge,
                           struct leg_datagram datagram);

/* Counts a datagram, now or later. */
static inline void leg_batch_count(struct leg_batch *batch, struct leg_merge *merge,
                                   const struct leg_datagram *datagram) {
    const struct numbering *numbering = datagram->numbering;
    if (!batch->is_fast || numbering->number != batch->end ||
        numbering->number % BATCH_NUMBERS == 0 || numbering->session_s != batch->session_s ||
        numbering->id != batch->id) {
        leg_batch_count_alone(batch, merge, *datagram);
        return;
    }
    batch->end++;
    batch->count++;
    batch->timestamp = numbering->timestamp;
    batch->last_s = datagram->time_s;
}

/*
 * Prepares and closes rings in a thread. The kernel takes some 20 ms for each, so a reload that
 * adds or removes hundreds of links would otherwise keep the other links from being read for
 * seconds.
 */
#pragma once

#include "igmphctl/capture/packet_ring.h"
#include "lib/base/thread.h"

struct packet_rings {
    struct packet_ring *all;
    size_t count, capacity;
};

/* Zeroed, it is idle and has no rings. */
struct ring_supply {
    struct background thread;
    struct packet_rings retired;
    /* The rest belongs to the thread while that runs. */
    struct packet_rings prepared, closing;
    size_t wanted, open;
    int failure; /* of the last preparing */
};

/* True if the thread has work that it has not handed back. */
static inline bool ring_supply_is_busy(const struct ring_supply *supply) {
    return supply->thread.is_running;
}

/* Takes back the thread's work if that has just ended, and then returns true. */
bool ring_supply_collect(struct ring_supply *supply);

/* Gives a prepared ring, unless there is none or the thread is busy. */
bool ring_supply_take(struct ring_supply *supply, struct packet_ring *ring);

/* Takes over a ring that is no longer read. */
void ring_supply_retire(struct ring_supply *supply, struct packet_ring *ring);

/*
 * Unless it is busy, closes the rings that are retired or left over, and prepares some for a
 * program that has `open` rings and wants more. With `waits`, it prepares them all, and at once.
 */
void ring_supply_order(struct ring_supply *supply, size_t open, size_t wanted, bool waits);

/* Waits for the thread, and closes all rings. */
void ring_supply_clear(struct ring_supply *supply);

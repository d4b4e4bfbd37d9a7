#include "igmphctl/watch/ring_supply.h"

#define AT_ONCE 16U /* so that the first links need not wait for the last */

static void put_or_close(struct packet_rings *rings, struct packet_ring *ring) {
    if (ARRAY_APPEND(rings->all, rings->count, rings->capacity, *ring) < 0)
        ring_close(ring);
}

static void close_all(struct packet_rings *rings) {
    FOR_EACH (ring, rings->all, rings->count)
        ring_close(ring);
    free(rings->all);
    *rings = (struct packet_rings){0};
}

static void *work(void *context) {
    struct ring_supply *supply = context;
    struct packet_rings *prepared = &supply->prepared;
    close_all(prepared);
    int r = ARRAY_RESERVE(prepared->all, prepared->capacity, supply->wanted);
    /* They are taken from the end, and the first to be taken get the larger buffers. */
    for (size_t i = supply->wanted; r == 0 && i-- > 0; prepared->count += r == 0)
        r = ring_prepare(&prepared->all[prepared->count],
                         (size_t)ring_buffer_bytes(supply->open + i));
    supply->failure = r;
    close_all(&supply->closing);
    return NULL;
}

bool ring_supply_collect(struct ring_supply *supply) {
    return ring_supply_is_busy(supply) && thread_poll(&supply->thread, work, supply, true);
}

bool ring_supply_take(struct ring_supply *supply, struct packet_ring *ring) {
    if (ring_supply_is_busy(supply) || supply->prepared.count == 0)
        return false;
    *ring = supply->prepared.all[--supply->prepared.count];
    return true;
}

void ring_supply_retire(struct ring_supply *supply, struct packet_ring *ring) {
    put_or_close(&supply->retired, ring);
}

void ring_supply_order(struct ring_supply *supply, size_t open, size_t wanted, bool waits) {
    struct packet_rings *closing = &supply->closing;
    struct packet_rings *retired = &supply->retired;
    if (ring_supply_is_busy(supply) || wanted + supply->prepared.count + retired->count == 0)
        return;
    while (retired->count > 0 && closing->count < AT_ONCE)
        put_or_close(closing, &retired->all[--retired->count]);
    supply->open = open;
    supply->wanted = waits ? wanted : MIN(wanted, AT_ONCE);
    thread_poll(&supply->thread, work, supply, !waits);
}

void ring_supply_clear(struct ring_supply *supply) {
    if (ring_supply_is_busy(supply))
        pthread_join(supply->thread.thread, NULL);
    close_all(&supply->prepared);
    close_all(&supply->closing);
    close_all(&supply->retired);
    *supply = (struct ring_supply){0};
}

/* Recognises what one stream carries, and counts its faults. What it does not know has none. */
#pragma once

#include "igmphctl/payload/datagram.h"
#include "igmphctl/payload/stream_stats.h"

/* Zeroed, it has seen nothing. */
struct integrity {
    const struct kind *kind; /* that is being tried, or NULL */
    void *state;
    uint32_t strangers; /* datagrams in a row that were not of that kind */
    bool has_datagrams;
    struct figures *earlier; /* of the kinds that it had before, or NULL */
};

/* Counts a datagram. */
void integrity_count(struct integrity *integrity, const struct datagram *datagram);

/* Counts each datagram of a batch. With a `segment` of 0, there is just one. */
static inline void integrity_count_batch(struct integrity *integrity, struct datagram rest,
                                         size_t segment) {
    while (segment > 0 && rest.size > segment) {
        struct datagram first = rest;
        first.size = segment;
        first.captured = MIN(rest.captured, segment);
        integrity_count(integrity, &first);
        rest = (struct datagram){rest.time_s, rest.payload + first.captured, rest.size - segment,
                                 rest.captured - first.captured};
    }
    integrity_count(integrity, &rest);
}

/* Counts what is overdue as lost. With INFINITY, that is all which is missing. */
void integrity_settle(struct integrity *integrity, double now_s);

/* Returns the figures so far. */
struct figures integrity_figures(const struct integrity *integrity);

/* True for a stream that accompanies another, and comes only now and then. */
bool integrity_is_control(const struct integrity *integrity);

/* Keeps the figures, and takes the next datagram as a first one. */
void integrity_interrupt(struct integrity *integrity);

/* Returns the size of the datagrams if this is a batch of several, by their contents; or 0. */
size_t integrity_find_segment(const struct datagram *batch);

/* Frees the contents. */
void integrity_clear(struct integrity *integrity);

/* What is known of a stream's integrity. No count ever falls. */
#pragma once

#include "base/util.h"

/* Zeroed, it knows nothing. */
struct figures {
    const char *kind; /* NULL if no UDP datagram has come */
    bool has_numbers, has_continuity, has_jitter;
    uint64_t lost, duplicates, reordered, restarts; /* with `has_numbers` */
    uint64_t continuity_errors;                     /* with `has_continuity` */
    uint64_t uncertain; /* left out of those two, as our own drops may explain it */
    double jitter_s, max_jitter_s;
    double longest_gap_s;
    uint64_t outages;
};

/* Adds the counts of `part`, and takes the larger of each time and its kind if it has one. */
void figures_add(struct figures *sum, const struct figures *part);

/* Returns a number that rises whenever the stream has certainly lost something. */
static inline uint64_t figures_damage(const struct figures *figures) {
    return figures->lost + figures->continuity_errors;
}

/* What is known of a stream's integrity. No count ever falls. */
#pragma once

#include "lib/base/util.h"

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

struct figures_text {
    char text[256];
};

/* Returns the faults in words, as in "3 lost, 1 reordered", or "" if there are none. */
struct figures_text figures_name_faults(const struct figures *figures);

/* Adds the counts of `part`, and takes the larger of each time and its kind if it has one. */
void figures_add(struct figures *sum, const struct figures *part);

/* Returns a number that rises whenever the stream has certainly lost something. */
static inline uint64_t figures_damage(const struct figures *figures) {
    return figures->lost + figures->continuity_errors;
}

/* True if a program would not get every datagram once and in order. */
static inline bool figures_has_faults(const struct figures *figures) {
    return figures_damage(figures) + figures->duplicates + figures->reordered > 0;
}

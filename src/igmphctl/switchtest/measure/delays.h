/* A collection of delays, in seconds, and its statistics. */
#pragma once

#include "lib/base/util.h"

#define DELAYS_BARS 12

/* Zeroed, it is empty. */
struct delays {
    double *all;
    size_t count, capacity;
};

/* Bar `i` counts the delays from start_s + i * step_s up to the next. */
struct histogram {
    double start_s, step_s;
    size_t bars, counts[DELAYS_BARS];
};

/* Adds a delay. */
int delays_add(struct delays *delays, double delay_s);

/* Sorts them. The functions below need that, and at least one delay. */
void delays_sort(struct delays *delays);

/* Returns the smallest delay that `percent` of them do not exceed. */
double delays_percentile(const struct delays *delays, unsigned percent);

/* Counts them in bars of a round width. */
struct histogram delays_histogram(const struct delays *delays);

/* Frees the contents. */
void delays_clear(struct delays *delays);

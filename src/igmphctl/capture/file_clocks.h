/*
 * Makes one time of a file's stamps, which may come from several clocks: those of two machines, or
 * one clock before and after it was set. A single wrong stamp is a clock too.
 */
#pragma once

#include "lib/base/util.h"

#define FILE_CLOCKS_MAX 8U
#define FILE_CLOCK_STEP_S 1.0 /* a stamp further from the time is a pause, or another clock's */

struct file_clock {
    double offset_s; /* a stamp less this is the time */
    double used_s;
};

/* Zeroed, it has had no stamp. */
struct file_clocks {
    struct file_clock all[FILE_CLOCKS_MAX]; /* in use, the oldest first */
    size_t count;
    double latest_s;
    double widest_s; /* the most by which a new clock has differed from the time */
};

/* Returns how far a stamp lies after the latest time, by the clock that fits it best. */
double file_clocks_step_s(const struct file_clocks *clocks, double stamp_s);

/* Returns the time of a stamp. One that jumps ahead ends a pause, unless it is `of_new_clock`. */
double file_clocks_take(struct file_clocks *clocks, double stamp_s, bool of_new_clock);

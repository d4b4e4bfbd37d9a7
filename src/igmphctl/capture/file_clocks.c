#include "igmphctl/capture/file_clocks.h"

#define UNUSED_S 2.0    /* after which a clock is forgotten, so that it cannot hide a later pause */
#define TIME_MIN_S 20.0 /* an earlier stamp may yet follow the first, and a time of 0 is never */
#define TIME_MAX_S 1e11

static double bounded(double time_s) {
    return MIN(MAX(time_s, 0), TIME_MAX_S);
}

static double step_by(const struct file_clocks *clocks, size_t index, double stamp_s) {
    return bounded(stamp_s) - clocks->all[index].offset_s - clocks->latest_s;
}

/* Returns `count` if the stamp lies in the past of every clock. */
static size_t find_clock(const struct file_clocks *clocks, double stamp_s) {
    size_t best = clocks->count;
    for (size_t i = 0; i < clocks->count; i++) {
        const double step_s = step_by(clocks, i, stamp_s);
        if (step_s >= -FILE_CLOCK_STEP_S &&
            (best == clocks->count ||
             __builtin_fabs(step_s) < __builtin_fabs(step_by(clocks, best, stamp_s))))
            best = i;
    }
    return best;
}

double file_clocks_step_s(const struct file_clocks *clocks, double stamp_s) {
    const size_t index = find_clock(clocks, stamp_s);
    return clocks->count > 0 ? step_by(clocks, index % clocks->count, stamp_s) : 0;
}

static size_t add_clock(struct file_clocks *clocks, double stamp_s) {
    if (clocks->count == 0)
        clocks->latest_s = MAX(bounded(stamp_s), TIME_MIN_S);
    clocks->widest_s = MAX(clocks->widest_s, __builtin_fabs(file_clocks_step_s(clocks, stamp_s)));
    clocks->count = MIN(clocks->count + 1, FILE_CLOCKS_MAX);
    clocks->all[clocks->count - 1].offset_s = bounded(stamp_s) - clocks->latest_s;
    return clocks->count - 1;
}

double file_clocks_take(struct file_clocks *clocks, double stamp_s, bool of_new_clock) {
    size_t index = find_clock(clocks, stamp_s);
    if (of_new_clock || index == clocks->count)
        index = add_clock(clocks, stamp_s);
    const double time_s = bounded(bounded(stamp_s) - clocks->all[index].offset_s);
    const double before_s = clocks->latest_s;
    clocks->latest_s = MAX(before_s, time_s);
    clocks->all[index].used_s = clocks->latest_s;
    for (size_t i = clocks->count; i-- > 0;)
        if (clocks->all[i].used_s + UNUSED_S < before_s)
            ARRAY_REMOVE(clocks->all, clocks->count, i);
    return time_s;
}

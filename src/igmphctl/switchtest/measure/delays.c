#include "igmphctl/switchtest/measure/delays.h"

int delays_add(struct delays *delays, double delay_s) {
    return ARRAY_APPEND(delays->all, delays->count, delays->capacity, delay_s);
}

static int compare(const void *a, const void *b) {
    return COMPARE(*(const double *)a, *(const double *)b);
}

void delays_sort(struct delays *delays) {
    util_sort(delays->all, delays->count, sizeof(*delays->all), compare);
}

double delays_percentile(const struct delays *delays, unsigned percent) {
    return delays->all[MAX((delays->count * percent + 99) / 100, 1) - 1];
}

static uint64_t microseconds(double seconds) {
    return (uint64_t)(seconds * 1e6);
}

struct histogram delays_histogram(const struct delays *delays) {
    const uint64_t best = microseconds(delays->all[0]);
    const uint64_t worst = microseconds(delays->all[delays->count - 1]);
    uint64_t step = 100;
    for (unsigned i = 0; worst / step - best / step >= DELAYS_BARS; i++) /* 1, 2, 5, 10, ... */
        step = i % 3 == 1 ? step * 5 / 2 : step * 2;
    const uint64_t first = best / step;
    struct histogram histogram = {(double)(first * step) / 1e6, (double)step / 1e6,
                                  (size_t)(worst / step - first + 1)};
    for (size_t i = 0; i < delays->count; i++)
        histogram.counts[microseconds(delays->all[i]) / step - first]++;
    return histogram;
}

void delays_clear(struct delays *delays) {
    free(delays->all);
    *delays = (struct delays){0};
}

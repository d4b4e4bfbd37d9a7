#include "igmphctl/payload/pace.h"

#define USUAL_MAX_S 3600
#define QUICK_S 1.0 /* a burst this short may have any number of packets */

/* It takes more to unlearn a pace than to rule one out, as several senders' bursts may meet. */
static bool is_burst(const struct pace *pace, double seen_s) {
    const bool is_known = pace->pauses_s[0] > 0;
    const double length_s = seen_s - pace->burst_s;
    return length_s < QUICK_S ||
           (length_s < (is_known ? 10 : 5) && pace->burst_packets <= (is_known ? 100 : 24));
}

void pace_begin_burst(struct pace *pace, double seen_s, double time_s) {
    const bool is_slow =
        pace->pauses_s[0] > 0 || (double)pace->burst_packets < time_s - pace->burst_s;
    if (seen_s > 0 && is_slow && is_burst(pace, seen_s)) {
        memmove(pace->pauses_s + 1, pace->pauses_s, sizeof(pace->pauses_s) - sizeof(uint16_t));
        pace->pauses_s[0] = (uint16_t)(MIN(time_s - seen_s, USUAL_MAX_S) + 0.9);
    } else if (seen_s > 0) {
        memset(pace->pauses_s, 0, sizeof(pace->pauses_s));
    }
    pace->burst_s = time_s;
    pace->burst_packets = 0;
}

/* The usual pause is the second longest, so that one outage does not hide the next. */
double pace_limit_s(const struct pace *pace, double seen_s) {
    unsigned longest = 0;
    unsigned second = 0;
    for (size_t i = 0; i < PACE_PAUSES && pace->pauses_s[i] > 0; i++) {
        second = MAX(second, MIN(longest, pace->pauses_s[i]));
        longest = MAX(longest, pace->pauses_s[i]);
    }
    return is_burst(pace, seen_s) ? PACE_FACTOR * (second > 0 ? second : longest) : 0;
}

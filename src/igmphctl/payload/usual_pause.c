#include "igmphctl/payload/usual_pause.h"

#define USUAL_MAX_S 3600
#define QUICK_S 1.0 /* a burst this short may have any number of packets */
#define FIRST_BURST_MAX_S 5.0
#define FIRST_BURST_PACKETS_MAX 24U
#define BURST_MAX_S 10.0
#define BURST_PACKETS_MAX 100U

/* It takes more to unlearn a usual pause than to rule one out, as several senders' bursts may meet.
 */
static bool is_burst(const struct usual_pause *usual, double seen_s) {
    const bool is_known = usual->pauses_s[0] > 0;
    const double length_s = seen_s - usual->burst_s;
    return length_s < QUICK_S ||
           (length_s < (is_known ? BURST_MAX_S : FIRST_BURST_MAX_S) &&
            usual->burst_packets <= (is_known ? BURST_PACKETS_MAX : FIRST_BURST_PACKETS_MAX));
}

void usual_pause_begin_burst(struct usual_pause *usual, double seen_s, double time_s) {
    const bool is_slow =
        usual->pauses_s[0] > 0 || (double)usual->burst_packets < time_s - usual->burst_s;
    if (seen_s > 0 && is_slow && is_burst(usual, seen_s)) {
        memmove(usual->pauses_s + 1, usual->pauses_s, sizeof(usual->pauses_s) - sizeof(uint16_t));
        usual->pauses_s[0] = (uint16_t)(MIN(time_s - seen_s, USUAL_MAX_S) + 0.9);
    } else if (seen_s > 0) {
        memset(usual->pauses_s, 0, sizeof(usual->pauses_s));
    }
    usual->burst_s = time_s;
    usual->burst_packets = 0;
}

/* The usual pause is the second longest, so that one outage does not hide the next. */
double usual_pause_limit_s(const struct usual_pause *usual, double seen_s) {
    unsigned longest = 0;
    unsigned second = 0;
    for (size_t i = 0; i < USUAL_PAUSE_HISTORY && usual->pauses_s[i] > 0; i++) {
        second = MAX(second, MIN(longest, usual->pauses_s[i]));
        longest = MAX(longest, usual->pauses_s[i]);
    }
    return is_burst(usual, seen_s) ? USUAL_PAUSE_FACTOR * (second > 0 ? second : longest) : 0;
}

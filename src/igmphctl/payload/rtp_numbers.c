/*
 * RFC 3550 appendix A.1 takes any gap of 3,000 as a restart, but that is 23 ms of uncompressed
 * video. Here a gap is loss if the time that has passed can account for it, and the timestamp has
 * not jumped further than that.
 */
#include "igmphctl/payload/rtp_numbers.h"

#define CYCLE 65536U
#define TIMESTAMP_CYCLE 4294967296LL
#define DROPOUT_MAX 3000 /* numbers that may be lost in no time at all */
#define MISORDER_MAX 100 /* numbers by which a repeat may be behind, and be counted at once */
#define CLOCK_RATE_MIN 90000.0
#define TIMESTAMP_SLACK_S 10.0
#define PASSED_MAX_S 1e7
#define EXPECTED_MAX 1e13

static double ticks_per_number(const struct sender_session *session) {
    const uint64_t steps = session->sequence.highest - session->sequence.lowest;
    return steps > 0 && session->ticks > 0 ? (double)session->ticks / (double)steps : 0;
}

static double clock_rate_of(const struct sender_session *session) {
    return (double)session->ticks / MAX(session->timestamp_s - session->first_s, 0.01);
}

/* At 27 MHz, half the range of a timestamp is 80 s. The time that has passed tells the wraps. */
int64_t rtp_numbers_unwrap(const struct sender_session *session, int32_t ticks, double passed_s) {
    const double expected = MIN(MAX(clock_rate_of(session), 0) * passed_s, EXPECTED_MAX);
    const int64_t wraps = ((int64_t)expected - ticks + TIMESTAMP_CYCLE / 2) / TIMESTAMP_CYCLE;
    const int64_t unwrapped = ticks + wraps * TIMESTAMP_CYCLE;
    return __builtin_fabs((double)unwrapped - expected) <= expected / 4 ? unwrapped : ticks;
}

static bool timestamp_fits(const struct sender_session *session, double ticks, double passed_s,
                           uint64_t steps) {
    const double clock_rate = MAX(clock_rate_of(session), CLOCK_RATE_MIN);
    return __builtin_fabs(ticks) <= clock_rate * (2 * passed_s + TIMESTAMP_SLACK_S) +
                                        2 * ticks_per_number(session) * (double)steps;
}

/* Returns how often the numbers have wrapped, as far as both clocks agree. */
static uint64_t count_wraps(const struct sender_session *session, double expected, double ticks,
                            uint16_t ahead) {
    const double per_number = ticks_per_number(session);
    expected = per_number > 0 ? MIN(expected, ticks / per_number) : expected;
    return expected > ahead ? (uint64_t)((expected - ahead) / CYCLE + 0.5) : 0;
}

bool rtp_numbers_place(const struct sender_session *session, const void *context,
                       uint64_t *number) {
    const struct rtp_stamp *stamp = context;
    const uint64_t highest = session->sequence.highest;
    const uint16_t ahead = (uint16_t)(stamp->number - highest);
    const double passed_s = MIN(MAX(stamp->time_s - session->last_s, 0), PASSED_MAX_S);
    const double ticks = (double)rtp_numbers_ticks(session, stamp);
    *number = highest + 1;
    if (ahead == 1) /* also after a pause, in which the sender sent nothing */
        return __builtin_fabs(ticks) <= CLOCK_RATE_MIN ||
               timestamp_fits(session, ticks, passed_s, 1);
    const double expected = MIN(session_rate(session) * passed_s, EXPECTED_MAX);
    const uint64_t steps = ahead + CYCLE * count_wraps(session, expected, ticks, ahead);
    const uint16_t behind = (uint16_t)-ahead;
    const bool is_earlier = behind < SEQUENCE_WINDOW && ticks <= 0;
    *number = highest + steps;
    if (steps > 0 && !is_earlier && (double)steps <= DROPOUT_MAX + 2 * expected)
        return timestamp_fits(session, ticks, passed_s, steps);
    *number = highest - behind;
    return timestamp_fits(session, ticks, passed_s, behind) &&
           (sequence_holes(&session->sequence, *number, *number) > 0 ||
            (behind <= MISORDER_MAX && passed_s < session_reorder_timeout_s(session)));
}

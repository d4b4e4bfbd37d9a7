/*
 * Each leg's own check has told restarts from gaps, and has counted the wraps of RTP. What is left
 * to find here is where a leg that begins or returns stands among the numbers of the other.
 */
#include "igmphctl/merge/merged_series.h"

#include <math.h>

#define RTP_CYCLE 65536
#define CLOCK_RATE_MIN 90000.0
#define CLOCK_RATE_MAX 27e6
#define APART_MAX_S 2.0
#define FRAME_MAX_S 0.05      /* for which the timestamp of video stands still */
#define PACE_KNOWN_S 0.2      /* after which a track's numbers for each tick are known, */
#define PACE_KNOWN_COUNT 8192 /* or else after so many numbers */
#define FEED_REACH (1U << 20) /* by which the legs of a feed may be apart */
#define SENT_APART_NS 1000000 /* by which the time of sending may differ between the legs */

/* Where a datagram would stand in a series. */
struct series_fit {
    uint64_t number;
    double distance; /* only to compare with that of another series; INFINITY if it does not fit */
};

static uint64_t distance_to_range(uint64_t value, uint64_t first, uint64_t last) {
    return value < first ? first - value : value > last ? value - last : 0;
}

/* Video wraps its numbers twice a second, so the timestamp says how often they have wrapped. */
static struct series_fit fit_rtp(const struct leg_track *track,
                                 const struct leg_datagram *datagram) {
    const struct numbering *numbering = datagram->numbering;
    const double length_s = MAX(track->last_s - track->first_s, 0.01);
    const double numbers = (double)(track->end - track->first);
    const bool knows_pace =
        track->ticks > 0 && (length_s >= PACE_KNOWN_S || numbers >= PACE_KNOWN_COUNT);
    const int32_t from_first = (int32_t)(uint32_t)(numbering->timestamp - track->first_timestamp);
    const bool goes_by_first = !knows_pace && from_first < 0;
    const double ticks =
        goes_by_first ? from_first : (int32_t)(uint32_t)(numbering->timestamp - track->timestamp);
    const double clock_rate =
        knows_pace ? MAX((double)track->ticks / length_s, CLOCK_RATE_MIN) : CLOCK_RATE_MAX;
    const double expected = knows_pace ? ticks * numbers / (double)track->ticks
                                       : COMPARE(ticks, 0) * (RTP_CYCLE / 2.0 - MERGE_REACH);
    const double near = (double)(goes_by_first ? track->first : track->end - 1) + expected;
    if (fabs(ticks) > clock_rate * (fabs(datagram->time_s - track->last_s) + APART_MAX_S) ||
        near < RTP_CYCLE || near > 0x1p52)
        return (struct series_fit){.distance = INFINITY};
    const int16_t error = (int16_t)(uint16_t)(numbering->number - (uint64_t)near);
    const double allowed = MERGE_REACH + fabs(expected) / 2 + numbers / length_s * FRAME_MAX_S;
    return (struct series_fit){(uint64_t)((int64_t)near + error),
                               knows_pace && abs(error) > allowed ? INFINITY : fabs(ticks)};
}

/*
 * A number that the track has had, but that was sent at another time, is of another loop of
 * snapshots. A leg that is new to the merge is let off, since its sender may stamp it by itself.
 */
static struct series_fit fit_feed(const struct leg_track *track, const struct numbering *numbering,
                                  bool is_new_leg) {
    const uint64_t apart = distance_to_range(numbering->number, track->first, track->end);
    const uint64_t apart_ns =
        distance_to_range(numbering->timestamp, track->first_timestamp, track->timestamp);
    const bool is_of_restart = !is_new_leg && apart_ns > SENT_APART_NS &&
                               (numbering->timestamp > track->timestamp
                                    ? numbering->number < track->end
                                    : numbering->number + numbering->count > track->first);
    return (struct series_fit){numbering->number, apart > FEED_REACH || is_of_restart ? INFINITY
                                                  : numbering->timestamp > 0 ? (double)apart_ns
                                                                             : (double)apart};
}

/* A sender that brings a number for the second time, in a new session, has started again. */
static bool can_take(const struct merged_series *series, const struct leg_datagram *datagram,
                     uint64_t number) {
    const struct leg_track *own = &series->tracks[datagram->leg];
    return (!series->has_settled || number >= series->settled) &&
           (own->sender != datagram->sender || number >= own->end);
}

static struct series_fit fit_series(const struct merged_series *series,
                                    const struct leg_datagram *datagram, bool is_new_leg) {
    const struct leg_track *later =
        &series->tracks[series->tracks[1].last_s > series->tracks[0].last_s];
    const struct series_fit fit = series->unit == NUMBERS_OF_RTP
                                      ? fit_rtp(later, datagram)
                                      : fit_feed(later, datagram->numbering, is_new_leg);
    return fit.distance < INFINITY && can_take(series, datagram, fit.number)
               ? fit
               : (struct series_fit){.distance = INFINITY};
}

/* A leg stays in the series of its session, unless the other leg knows better after a long gap. */
struct merged_series *merged_series_find(struct merged_series *const *all, size_t count,
                                         const struct leg_datagram *datagram, bool is_new_leg,
                                         uint64_t *number) {
    const struct numbering *numbering = datagram->numbering;
    struct merged_series *best = NULL;
    double least = INFINITY;
    for (size_t i = count; i-- > 0;) {
        struct merged_series *series = all[i];
        if (series->id != numbering->id || series->unit != numbering->unit)
            continue;
        const struct leg_track *own = &series->tracks[datagram->leg];
        const bool is_own = own->session_s == numbering->session_s;
        const uint64_t own_number = (uint64_t)((int64_t)numbering->number + own->offset);
        const bool goes_on =
            is_own && distance_to_range(own_number, own->first, own->end) < MERGE_REACH &&
            (series->unit == NUMBERS_OF_RTP || datagram->time_s < own->last_s + MERGE_WAIT_S);
        const struct series_fit fit = goes_on ? (struct series_fit){own_number, -1}
                                              : fit_series(series, datagram, is_new_leg);
        if (fit.distance < least || (is_own && !best)) {
            const bool is_placed_by_other =
                fit.distance < INFINITY && series->tracks[!datagram->leg].last_s > own->last_s;
            *number = is_own && !is_placed_by_other ? own_number : fit.number;
            least = fit.distance;
            best = series;
        }
        if (is_own)
            break;
    }
    return best;
}

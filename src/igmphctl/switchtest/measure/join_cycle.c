#include "igmphctl/switchtest/measure/join_cycle.h"

#include "lib/base/ethernet.h"

enum {
    FRAMING_BYTES = 18, /* Ethernet's header and check sequence */
    FRAME_BYTES_MIN = 64,
};

bool lap_is_flowing(const struct lap *lap, const struct timings *timings, double now_s) {
    return lap->last_s != 0 && now_s - lap->last_s < timings->quiet_s;
}

void lap_begin(struct lap *lap, const struct timings *timings, double now_s) {
    *lap = (struct lap){lap->group, lap->source, .last_s = lap->last_s,
                        .flowed_early = lap_is_flowing(lap, timings, now_s)};
}

void lap_leave(struct lap *lap, const struct timings *timings, double now_s) {
    lap->is_leaving = true;
    lap->flowed_late = lap_is_flowing(lap, timings, now_s);
}

bool lap_count_datagram(struct lap *lap, const struct tapped *tapped) {
    lap->last_s = tapped->time_s;
    if (lap->reported_s == 0)
        return false;
    lap->packets += tapped->packets;
    const size_t framing = FRAMING_BYTES + (tapped->tag != 0 ? ETHERNET_TAG_SIZE : 0);
    lap->bytes +=
        MAX(tapped->bytes + tapped->packets * framing, (size_t)tapped->packets * FRAME_BYTES_MIN);
    if (lap->first_s != 0 || lap->is_leaving)
        return false;
    lap->first_s = tapped->time_s;
    return true;
}

bool lap_count_message(struct lap *lap, const struct timings *timings, bool joins, double time_s) {
    if (joins && !lap->is_leaving && lap->reported_s == 0) {
        lap->flowed_early = lap_is_flowing(lap, timings, time_s);
        lap->reported_s = time_s;
        return true;
    }
    if (!joins && lap->is_leaving && lap->reported_s != 0 && lap->left_s == 0) {
        lap->left_s = time_s;
        return true;
    }
    return false;
}

static int add_interval(struct timings *timings, const struct lap *lap) {
    if (lap->first_s == 0 || lap->packets < 2 || lap->last_s <= lap->first_s)
        return 0;
    const double packets = (double)(lap->packets - 1);
    timings->packets += packets;
    timings->bytes += packets * (double)lap->bytes / (double)lap->packets;
    timings->flowed_s += lap->last_s - lap->first_s;
    return delays_add(&timings->intervals, (lap->last_s - lap->first_s) / packets);
}

int lap_end(const struct lap *lap, struct timings *timings, double now_s, struct tally *tally) {
    tally->unreported += lap->reported_s == 0;
    if (!lap_was_forwarded(lap))
        return 0;
    tally->forwarded++;
    tally->forwarded_at_once += lap->flowed_late;
    tally->flowed_early += !lap_has_join_delay(lap);
    if (add_interval(timings, lap) < 0 ||
        (lap_has_join_delay(lap) &&
         delays_add(&timings->joins, MAX(lap->first_s - lap->reported_s, 0)) < 0))
        return -ENOMEM;
    if (!lap->flowed_late)
        return 0;
    if (lap->left_s == 0)
        tally->unleft++;
    else if (lap_is_flowing(lap, timings, now_s))
        tally->unstopped++;
    else
        return delays_add(&timings->leaves, MAX(lap->last_s - lap->left_s, 0)) < 0 ? -ENOMEM : 1;
    return 0;
}

bool timings_leaves_are_over(const struct timings *timings, double leave_s, double datagram_s,
                             double now_s) {
    return now_s - MAX(leave_s, datagram_s) > timings->quiet_s ||
           now_s - leave_s > timings->patience_s + timings->quiet_s;
}

void timings_clear(struct timings *timings) {
    delays_clear(&timings->joins);
    delays_clear(&timings->leaves);
    delays_clear(&timings->intervals);
}

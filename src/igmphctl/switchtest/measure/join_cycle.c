#include "igmphctl/switchtest/measure/join_cycle.h"

#include "lib/base/ethernet.h"

enum {
    FRAMING_BYTES = 18, /* Ethernet's header and check sequence */
    FRAME_BYTES_MIN = 64,
};

bool cycle_is_flowing(const struct join_cycle *cycle, const struct timings *timings, double now_s) {
    return cycle->last_s != 0 && now_s - cycle->last_s < timings->quiet_s;
}

void cycle_begin(struct join_cycle *cycle, const struct timings *timings, double now_s) {
    *cycle = (struct join_cycle){cycle->group, cycle->source, .last_s = cycle->last_s,
                                 .flowed_early = cycle_is_flowing(cycle, timings, now_s)};
}

void cycle_leave(struct join_cycle *cycle, const struct timings *timings, double now_s) {
    cycle->is_leaving = true;
    cycle->flowed_late = cycle_is_flowing(cycle, timings, now_s);
}

bool cycle_count_datagram(struct join_cycle *cycle, const struct captured_packet *packet) {
    cycle->last_s = packet->time_s;
    if (cycle->reported_s == 0)
        return false;
    cycle->packets += packet->packets;
    const size_t framing = FRAMING_BYTES + (packet->tag != 0 ? ETHERNET_TAG_SIZE : 0);
    cycle->bytes +=
        MAX(packet->bytes + packet->packets * framing, (size_t)packet->packets * FRAME_BYTES_MIN);
    if (cycle->first_s != 0 || cycle->is_leaving)
        return false;
    cycle->first_s = packet->time_s;
    return true;
}

struct record_reader cycle_read_records(const struct captured_packet *packet) {
    struct message message;
    enum verdict fault;
    return frame_parse(packet->igmp, packet->bytes, &message, &fault)
               ? records_of(packet->igmp + message.header_length, message.length)
               : (struct record_reader){0};
}

bool cycle_count_message(struct join_cycle *cycle, const struct timings *timings, bool joins,
                         double time_s) {
    if (joins && !cycle->is_leaving && cycle->reported_s == 0) {
        cycle->flowed_early = cycle_is_flowing(cycle, timings, time_s);
        cycle->reported_s = time_s;
        return true;
    }
    if (!joins && cycle->is_leaving && cycle->reported_s != 0 && cycle->left_s == 0) {
        cycle->left_s = time_s;
        return true;
    }
    return false;
}

static int add_interval(struct timings *timings, const struct join_cycle *cycle) {
    if (cycle->first_s == 0 || cycle->packets < 2 || cycle->last_s <= cycle->first_s)
        return 0;
    const double packets = (double)(cycle->packets - 1);
    timings->packets += packets;
    timings->bytes += packets * (double)cycle->bytes / (double)cycle->packets;
    timings->flowed_s += cycle->last_s - cycle->first_s;
    return delays_add(&timings->intervals, (cycle->last_s - cycle->first_s) / packets);
}

int cycle_end(const struct join_cycle *cycle, struct timings *timings, double now_s,
              struct cycle_counts *counts) {
    counts->unreported += cycle->reported_s == 0;
    if (!cycle_was_forwarded(cycle))
        return 0;
    counts->forwarded++;
    counts->forwarded_at_once += cycle->flowed_late;
    counts->flowed_early += !cycle_has_join_delay(cycle);
    if (add_interval(timings, cycle) < 0 ||
        (cycle_has_join_delay(cycle) &&
         delays_add(&timings->joins, MAX(cycle->first_s - cycle->reported_s, 0)) < 0))
        return -ENOMEM;
    if (!cycle->flowed_late)
        return 0;
    if (cycle->left_s == 0)
        counts->unleft++;
    else if (cycle_is_flowing(cycle, timings, now_s))
        counts->unstopped++;
    else
        return delays_add(&timings->leaves, MAX(cycle->last_s - cycle->left_s, 0)) < 0 ? -ENOMEM
                                                                                       : 1;
    return 0;
}

bool timings_leaves_are_over(const struct timings *timings, double leave_s, double datagram_s,
                             double now_s) {
    return now_s - MAX(leave_s, datagram_s) > timings->quiet_s ||
           now_s - leave_s > timings->timeout_s + timings->quiet_s;
}

void timings_clear(struct timings *timings) {
    delays_clear(&timings->joins);
    delays_clear(&timings->leaves);
    delays_clear(&timings->intervals);
}

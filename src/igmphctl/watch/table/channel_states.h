/* The states of channels, and the time for which they were silent or damaged. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

#define DAMAGE_MIN_S 1.0 /* for which any loss counts as damage */

/* For channel_states_count(). */
void channel_states_end_pause(const struct channel_table *table, const struct watched_group *group,
                              struct watched_channel *channel, double time_s);

/* Counts a packet for a channel. */
static inline void channel_states_count(const struct channel_table *table,
                                        const struct watched_group *group,
                                        struct watched_channel *channel,
                                        const struct captured_packet *packet) {
    const struct pause_rule rule = channel_table_rule(table, group);
    if (liveness_has_paused(&channel->liveness, packet->time_s, rule))
        channel_states_end_pause(table, group, channel, packet->time_s);
    liveness_arrive(&channel->liveness, packet->time_s, rule);
    channel->totals.packets += packet->packets;
    channel->totals.bytes += packet->bytes;
}

/* Counts a loss that is found at `now_s`. Returns false if it belongs to an outage. */
bool channel_states_count_loss(struct watched_channel *channel, struct time_span span,
                               uint64_t lost, double now_s);

/* Notes a time in which one of a channel's streams lost data, and perhaps so many numbers. */
void channel_states_note_loss(const struct channel_table *table, const struct watched_group *group,
                              struct watched_channel *channel, struct time_span span,
                              uint64_t lost);

/* Notes a fault other than loss, which stands in this sample and has stood for this time. */
void channel_states_note_fault(struct watched_channel *channel, enum stream_fault fault,
                               struct time_span span);

/* Notes that a channel has been judged, and forgets its old incidents. */
void channel_states_end_sample(const struct channel_table *table, struct watched_channel *channel);

/* Judges the channels of a group at the clock's counted time, after its streams. */
void channel_states_judge(const struct channel_table *table, const struct watched_group *group,
                          bool is_final);

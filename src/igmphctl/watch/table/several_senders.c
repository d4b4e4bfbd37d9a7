#include "igmphctl/watch/table/several_senders.h"

#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/channel_states.h"

#define RECENT_S 1.5
#define TOGETHER_S 0.25 /* senders that start this close are no failover */
#define TOGETHER_OVERLAP_S 0.5

static struct time_span time_of(const struct watched_stream *stream) {
    return (struct time_span){stream->record.started_s, stream->record.liveness.seen_s};
}

static bool sends_ts(const struct channel_table *table, const struct watched_stream *stream) {
    return stream->left_s == 0 && time_of(stream).end_s + RECENT_S > table->clock.counted_s &&
           stats_is_ts(&stream->stats);
}

/* Where sources are asked for by name, each is a programme of its own. */
static bool takes_any_source(const struct channel_table *table, const struct watched_group *group,
                             const struct watched_channel *channel) {
    return channel->source == SOURCE_ANY && group->joined_count == 0 &&
           !(table->settings.adds_groups && address_is_source_specific(group->group));
}

static void compare(const struct channel_table *table, const struct watched_group *group,
                    struct watched_stream *stream, struct time_span other, bool is_same_host) {
    const struct time_span own = time_of(stream);
    const struct time_span both = {MAX(own.start_s, other.start_s), MIN(own.end_s, other.end_s)};
    const bool began_together = both.start_s - MIN(own.start_s, other.start_s) < TOGETHER_S;
    if (both.end_s + RECENT_S <= table->clock.counted_s ||
        both.end_s - both.start_s < (began_together ? TOGETHER_OVERLAP_S : FAILOVER_OVERLAP_S))
        return;
    stream->found_faults |= is_same_host ? 1U << STREAM_FAULT_SEVERAL_SENDERS : 0;
    FOR_EACH_CARRIED (channel, stream) {
        if (!is_same_host && !takes_any_source(table, group, channel))
            continue;
        stream->found_faults |= 1U << STREAM_FAULT_SEVERAL_SENDERS;
        channel_states_note_fault(channel, STREAM_FAULT_SEVERAL_SENDERS, both);
    }
}

/* Each is compared with the oldest of the others, with which it has overlapped for longest. */
void several_senders_find(const struct channel_table *table, const struct watched_group *group,
                          struct watched_stream *const *streams, size_t count) {
    const struct watched_stream *oldest[2] = {NULL, NULL};
    for (size_t i = 0; count > 1 && i < count; i++) {
        const struct watched_stream *stream = streams[i];
        if (!sends_ts(table, stream))
            continue;
        if (!oldest[0] || time_of(stream).start_s < time_of(oldest[0]).start_s) {
            oldest[1] = oldest[0];
            oldest[0] = stream;
        } else if (!oldest[1] || time_of(stream).start_s < time_of(oldest[1]).start_s) {
            oldest[1] = stream;
        }
    }
    for (size_t i = 0; i < count; i++) {
        const struct source_ports *ports = &streams[i]->source_ports;
        const bool is_oldest = oldest[0] && oldest[0]->source == streams[i]->source;
        const struct watched_stream *other = oldest[is_oldest];
        if ((!other && ports->switched_s == 0) || !sends_ts(table, streams[i]))
            continue;
        if (other)
            compare(table, group, streams[i], time_of(other), false);
        compare(table, group, streams[i], (struct time_span){ports->mixed_s, ports->switched_s},
                true);
    }
}

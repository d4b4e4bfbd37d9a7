/* The states of streams and channels, and which streams are worth keeping. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* Returns what the pauses of a stream are judged by. For a channel, `stream` is NULL. */
static inline struct pause_rule channel_states_rule(const struct channel_table *table,
                                                    const struct watched_group *group,
                                                    const struct watched_stream *stream) {
    return (struct pause_rule){stream && payload_is_control(&stream->record.payload)
                                   ? WATCH_CONTROL_SILENT_S
                                   : table->settings.silent_s,
                               table->links[group->link].drops_s};
}

/* True if a group takes no more streams, except for a channel that has none. */
static inline bool channel_states_is_full(const struct channel_table *table,
                                          const struct watched_group *group) {
    return table->stream_count >= WATCH_STREAMS_MAX ||
           group->stream_count >= WATCH_GROUP_STREAMS_MAX;
}

/* Notes a packet of a stream that is new, has paused, or has not told its channels for a while. */
void channel_states_arrive(const struct channel_table *table, const struct watched_group *group,
                           struct watched_stream *stream, double time_s);

/* Judges the streams and channels of a group at the clock's counted time, and tells of changes. */
void channel_states_judge(struct channel_table *table, struct watched_group *group, bool is_final);

/* Works out which channels have streams, and forgets the streams that are obsolete. */
void channel_states_review(struct channel_table *table, struct watched_group *group);

/* The states of streams and channels, and which streams are worth keeping. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* Returns what the pauses of a stream are judged by. For a channel, `stream` is NULL. */
static inline struct pause_rule traffic_states_rule(const struct traffic *traffic,
                                                    const struct traffic_group *group,
                                                    const struct traffic_stream *stream) {
    return (struct pause_rule){stream && integrity_is_control(&stream->record.integrity)
                                   ? TRAFFIC_CONTROL_SILENT_S
                                   : traffic->settings.silent_s,
                               traffic->links[group->link].blind_s};
}

/* True if a group takes no more streams, except for a channel that has none. */
static inline bool traffic_states_is_full(const struct traffic *traffic,
                                          const struct traffic_group *group) {
    return traffic->stream_count >= TRAFFIC_STREAMS_MAX ||
           group->stream_count >= TRAFFIC_GROUP_STREAMS_MAX;
}

/* Notes a packet of a stream that is new, has paused, or has not told its channels for a while. */
void traffic_states_arrive(const struct traffic *traffic, const struct traffic_group *group,
                           struct traffic_stream *stream, double time_s);

/* Judges the streams and channels of a group at the clock's counted time, and tells of changes. */
void traffic_states_judge(struct traffic *traffic, struct traffic_group *group, bool is_final);

/* Works out which channels have streams, and forgets the streams that are obsolete. */
void traffic_states_review(struct traffic *traffic, struct traffic_group *group);

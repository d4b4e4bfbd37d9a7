/* The states of streams, and what their checks add to their channels. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* Judges the pause that a packet ends, and tells of an outage that no sample has found. */
void stream_states_end_pause(const struct channel_table *table, const struct watched_group *group,
                             struct watched_stream *stream, double time_s);

/* Counts what is overdue at `now_s` as lost, and passes what is new on to the stream's channels. */
void stream_states_settle(const struct channel_table *table, const struct watched_group *group,
                          struct watched_stream *stream, double now_s);

/* Judges the streams of a group at the clock's counted time, and tells of changes. */
void stream_states_judge(const struct channel_table *table, const struct watched_group *group,
                         bool is_final);

/* The states of pairs. A pair is damaged or silent only while neither leg covers the other. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* Starts to watch a pair, perhaps again. */
void pair_states_watch(struct watched_pair *pair, double now_s);

/* Stops watching it. It needs no legs for that. */
void pair_states_leave(const struct channel_table *table, struct watched_pair *pair, double now_s);

/* Notes an error in a channel that no missing number explains, and that the other leg has too. */
void pair_states_note_sender_error(const struct channel_table *table,
                                   const struct watched_channel *channel, struct time_span span);

/* Judges the pairs at the clock's counted time, after their legs, and tells of changes. */
void pair_states_judge(const struct channel_table *table, bool is_final);

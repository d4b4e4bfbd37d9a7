/* Makes the incidents of a pair from those of its legs. The merge adds what both have lost. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

/* Counts the time in which both legs had an incident as silent or as damaged. */
void pair_incidents_count_overlaps(const struct channel_table *table, struct watched_pair *pair);

/* Counts the rest of their incidents as unprotected, once that cannot turn out to be worse. */
void pair_incidents_count_unprotected(struct watched_pair *pair, double now_s, bool is_final);

/* Fills a channel table with what the daemon has joined, or with the groups of a list. */
#pragma once

#include "igmphctl/cli/channel_names.h"
#include "igmphctl/watch/table/channel_table.h"

/* Whoever makes it sets `cli` and `named`, and zeroes the rest. */
struct joined_groups {
    struct cli cli;
    const struct group_set *named; /* it may be empty, which asks for all that is joined */
    struct channel_names names;
    struct channel_table table;
    struct group_set unjoined; /* of the groups that were named */
};

/* Fills `table` and `unjoined` anew. It connects each time, and so outlives a daemon. */
int joined_groups_ask(struct joined_groups *joined);

/* Fills `table` with the named groups, on no interface. Too many are left out altogether. */
int joined_groups_take_named(struct joined_groups *joined);

/* Frees the contents. */
void joined_groups_clear(struct joined_groups *joined);

/* Lists what the daemon has joined, or the groups of a list, with their channels. */
#pragma once

#include "igmphctl/cli/channel_names.h"
#include "igmphctl/watch/table/group_listing.h"

/* Whoever makes it sets `cli` and `named`, and zeroes the rest. */
struct joined_groups {
    struct cli cli;
    const struct group_set *named; /* it may be empty, which asks for all that is joined */
    struct channel_names names;
    json_t *revision; /* of the daemon, when it was last listed */
    struct group_listing listing;
    struct group_set unjoined; /* of the groups that were named */
};

/*
 * Fills `listing` and `unjoined` anew and returns 1, or returns 0 if nothing has changed since the
 * last time. It connects each time, and so outlives a daemon.
 */
int joined_groups_ask(struct joined_groups *joined);

/* Has the next asking list the groups in any case. */
void joined_groups_forget_revision(struct joined_groups *joined);

/* Fills `listing` with the named groups, on no interface. Too many are left out altogether. */
int joined_groups_take_named(struct joined_groups *joined);

/* Frees the contents. */
void joined_groups_clear(struct joined_groups *joined);

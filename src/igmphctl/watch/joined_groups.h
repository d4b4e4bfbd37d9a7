/* Makes the groups and channels of a traffic, from what the daemon has joined or from a list. */
#pragma once

#include "igmphctl/cli/channel_names.h"
#include "igmphctl/watch/table/channel_table.h"

/* Whoever makes it sets `ctl` and `named`, and zeroes the rest. */
struct listing {
    struct ctl ctl;
    const struct group_set *named; /* it may be empty, which asks for all that is joined */
    struct lineup lineup;
    struct traffic traffic;
    struct group_set unjoined; /* of the groups that were named */
};

/* Fills `traffic` and `unjoined` anew. It connects each time, and so outlives a daemon. */
int listing_ask(struct listing *listing);

/* Fills `traffic` with the named groups, on no interface. Too many are left out altogether. */
int listing_take_named(struct listing *listing);

/* Frees the contents. */
void listing_clear(struct listing *listing);

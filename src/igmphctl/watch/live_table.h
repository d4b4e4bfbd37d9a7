/*
 * The live traffic of what the daemon has joined. The daemon only says what that is, and is asked
 * by a thread, so that no packet is missed while it is slow or away.
 */
#pragma once

#include "igmphctl/watch/joined_groups.h"
#include "igmphctl/watch/live_capture.h"
#include "lib/base/thread.h"

#define LIVE_WAIT_S 0.25 /* a turn this long keeps everything up to date */

/* Whoever makes it sets the table's settings, and zeroes the rest. */
struct live_table {
    struct channel_table table;
    struct live_capture capture;
    struct loop *loop;
    uint64_t drops;            /* as of the last sample */
    struct group_set unjoined; /* of the groups that were named */
    bool has_files;            /* that can give names */
    bool has_trouble;
    struct error trouble; /* why the memberships or a link cannot be followed */
    struct background asking;
    struct joined_groups joined; /* this and the next belong to that thread while it runs */
    int listed;
    int listing_failure; /* of the last asking that has ended, or 0 */
    struct error listing_error;
    uint64_t ask_at_ms;
};

/* Starts to capture, with a first sample of this length. `named` must outlast it. */
int live_open(struct live_table *live, struct cli *cli, const struct group_set *named,
              double sample_s);

/* Takes a turn of the loop, and counts packets. Returns true if the sample can end. */
bool live_count(struct live_table *live, double wait_max_s);

/* Ends the sample, and starts one of this length. */
void live_sample(struct live_table *live, double sample_s);

/* Follows joins, leaves, reloads and links. Returns true if it has just taken a new look. */
bool live_follow(struct live_table *live);

/* Counts the packets up to now, and judges for the last time. */
void live_finish(struct live_table *live);

/* Stops capturing, and frees the contents. */
void live_close(struct live_table *live);

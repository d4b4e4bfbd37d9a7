/* Tells of the streams whose state changes: as lines, as JSON, or in the journal. */
#pragma once

#include "igmphctl/watch/table/channel_table.h"
#include "lib/base/log.h"

/* Whoever makes it sets the first three, and zeroes the rest. */
struct changes {
    bool as_json, to_journal;
    bool are_deferred; /* since telling of thousands at once would make a live capture miss packets
                        */
    struct waiting_change *waiting;
    size_t told, count, capacity;
    struct log_limit limit, remark_limit;
    uint64_t unlogged;
};

/* Serves as `on_change` in the settings of a traffic, with a struct changes as the context. */
void changes_tell(void *context, const struct traffic *traffic, struct traffic_change change);

/* Tells of so many deferred changes at most. Returns true if more are waiting. */
bool changes_tell_deferred(struct changes *changes, const struct traffic *traffic, size_t most);

/* Says how many changes the journal was spared, once there is room for that. */
void changes_catch_up(struct changes *changes, const struct traffic *traffic);

/* Tells of something that concerns no one stream, at a bounded rate. True if it did. */
bool changes_remark(struct changes *changes, const char *format, ...) PRINTF(2, 3);

/* Tells of the streams whose state changes: as lines, as JSON, or in the journal. */
#pragma once

#include "igmphctl/cli/loop.h"
#include "igmphctl/watch/table/channel_table.h"
#include "lib/base/log.h"

/* Whoever makes it sets the first three, and zeroes the rest. */
struct state_changes {
    bool as_json, to_journal;
    /*
     * Set for a live capture, which must not miss packets. Changes are then deferred, since
     * thousands may come at once, and are dropped if the reader has fallen too far behind.
     */
    const struct loop *live_loop;
    struct waiting_change *waiting;
    size_t told, count, capacity;
    struct log_limit limit, remark_limit, link_limit;
    uint64_t untold; /* changes that the journal or the reader had no room for */
};

/* Serves as `on_change` of a channel table, with a struct state_changes as the context. */
void changes_tell(void *context, const struct channel_table *table, struct state_change change);

/* Serves as `on_link_failure`, with the same context. */
void changes_tell_link_failure(void *context, const struct channel_table *table,
                               const struct told_failure *told);

/* Tells of so many deferred changes at most. Returns true if more are waiting. */
bool changes_tell_deferred(struct state_changes *changes, const struct channel_table *table,
                           size_t most);

/* False while the reader is so far behind that a change would be dropped. */
bool changes_have_room(const struct state_changes *changes);

/* Tells all that is left to tell, and waits for the reader. */
void changes_finish(struct state_changes *changes, const struct channel_table *table);

/* Says how many changes were not told, once there is room for that. */
void changes_catch_up(struct state_changes *changes, const struct channel_table *table);

/* Tells of something that concerns no one stream, at a bounded rate. True if it did. */
bool changes_remark(struct state_changes *changes, const char *format, ...) PRINTF(2, 3);

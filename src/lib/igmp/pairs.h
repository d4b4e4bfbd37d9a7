/*
 * The (source, group) pairs of a host, in a wide table by group and then source. Each has its holds
 * in a struct member, and a group that has any is in the main table too.
 *
 * A pair has no timer. Its `due` says whether it is held, and how many more state-change reports
 * are to name it, so that the table can find the pairs of each kind without looking at the others.
 */
#pragma once

#include "lib/igmp/host_parts.h"

enum {
    PAIR_REPEATS_MAX = 7,
    PAIR_RELEASED = 0, /* plus the repeats, of which there is at least one */
    PAIR_HELD = 8,     /* plus the repeats */
    PAIR_HELD_MAX = PAIR_HELD + PAIR_REPEATS_MAX,
};

/* Visits the pairs of a group whose `due` is in a range. */
static inline void pairs_visit(struct host *host, uint32_t group, uint32_t due_min,
                               uint32_t due_max, table_visitor *visitor, void *context) {
    table_visit_span(&host->pairs, TABLE_KEY(group, 0), TABLE_KEY(group, UINT32_MAX), due_min,
                     due_max, visitor, context);
}

/* Sets the repeats of a pair, and says what becomes of it. */
static inline enum table_step pairs_set_repeats(struct table_entry *pair, uint32_t repeats) {
    const bool held = member_holds(pair->value) > 0;
    pair->due = (held ? PAIR_HELD : PAIR_RELEASED) + repeats;
    return held || repeats > 0 ? TABLE_NEXT : host_forget(pair);
}

/* Gives the sources that are held for a group, in ascending order, and returns their number. */
size_t pairs_held(struct host *host, uint32_t group, uint32_t sources[MEMBER_SOURCES_ROOM]);

/* True if any source is held for a group. */
bool pairs_any_held(struct host *host, uint32_t group);

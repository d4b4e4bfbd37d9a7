/* What delivery.c, delivery_audit.c and kernel_reports.c share. */
#pragma once

#include "igmphd/delivery/delivery.h"

enum {
    TICK_MS = 50, /* the unit of deadlines: 32 bits of these last six years */
    IN_TRANSIT_MS = 100,
    TO_JOIN = 0,
    TO_EXPIRE = 1, /* the first tick */
};

/*
 * Its entry is due TO_JOIN while the kernel lacks it, and never while it is held or inherited.
 * Once released, it is due when `in_transit` ends, and then when it may be forgotten.
 */
struct delivery_entry {
    uint32_t socket;
    uint32_t forget_at; /* in ticks */
    bool wanted : 1, held : 1;
    bool inherited : 1;   /* an earlier daemon's socket holds it too */
    bool in_transit : 1;  /* a report that the kernel made for it may still be on its way to us */
    bool kernel_left : 1; /* the kernel's last word on it was a leave */
    bool unconfirmed : 1; /* by the audit that is under way */
};

static inline bool delivered_is_live(const struct delivery_entry *delivered) {
    return delivered->held || delivered->wanted || delivered->inherited;
}

static inline uint32_t delivery_ticks(const struct delivery *delivery, uint64_t time_ms) {
    return (uint32_t)((time_ms - delivery->start_ms) / TICK_MS) + 1;
}

/* The kernel's timers may be an eighth late, and the diverted packet has yet to reach us. */
static inline uint32_t delivery_forget_at(const struct delivery *delivery, uint64_t now_ms) {
    return delivery_ticks(delivery,
                          now_ms + delivery->repeat_ms + delivery->repeat_ms / 8 + IN_TRANSIT_MS);
}

static inline void delivery_visit(struct delivery *delivery, uint64_t first, uint64_t last,
                                  table_visitor *visitor, void *context) {
    table_visit_span(&delivery->table, first, last, 0, TABLE_NEVER, visitor, context);
}

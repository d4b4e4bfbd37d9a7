/* What delivery.c and kernel_reports.c share. */
#pragma once

#include "net/delivery.h"

enum {
    TICK_MS = 50, /* the unit of deadlines: 32 bits of these last six years */
    IN_TRANSIT_MS = 100,
};

struct delivery_socket {
    int fd;
    uint32_t memberships;
    bool full;
    bool sourced; /* the kernel cannot keep a group with and without sources on one socket */
    uint32_t counted_for; /* the last count of sockets that took it in */
};

/* Its entry is due at once while missing, never while held, else when it may be forgotten. */
struct delivered {
    uint32_t socket;
    uint32_t released_at; /* in ticks */
    bool wanted, held;
    bool inherited; /* an earlier daemon's socket holds it too, and then it is not forgotten */
};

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

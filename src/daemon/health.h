/* Finds out why a stream might not arrive, for `igmphctl doctor` and for the journal. */
#pragma once

#include "base/log.h"
#include "igmp/frame.h"

struct iface;

/* A frame that is evidence. `at_ms` is 0 if there was none. */
struct sighting {
    uint64_t at_ms;
    struct message message;
};

struct health {
    uint64_t listening_since_ms;
    struct sighting ignored_query, hurried_query;
    uint64_t bad_checksum_ms, socket_drop_ms;
    uint32_t logged; /* one bit for each check whose finding stands in the journal */
    struct log_limit log_limit;
};

struct finding {
    const char *id;
    bool is_note; /* needs no action */
    char summary[128], evidence[256], remedy[256];
};

/* A negative result ends the examination. */
typedef int finding_handler(const struct iface *iface, const struct finding *finding,
                            void *context);

/* Keeps what a received frame is evidence of. */
void health_note_frame(struct iface *iface, enum verdict verdict, const struct message *message);

/* Runs every check. */
int health_examine(struct iface *iface, finding_handler *handler, void *context);

/* Logs the serious findings that have come or gone. Returns when time alone may bring one. */
uint64_t health_review(struct iface *iface);

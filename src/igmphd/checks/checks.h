/* The checks of `igmphctl doctor`. Each is a pure function of the facts. */
#pragma once

#include "igmphd/checks/facts.h"

struct finding {
    const char *id;
    bool is_note; /* needs no action */
    char summary[160], evidence[768], remedy[640];
};

struct check {
    const char *id;
    bool (*run)(const struct facts *facts, struct finding *finding);
    enum {
        CHECK_NOTE,
        CHECK_FINDING,
        CHECK_SERIOUS, /* also logged, so it runs at every wake-up on the facts at hand */
    } weight;
    bool needs_link;
    bool about_daemon; /* and not about one interface */
    bool warns;        /* `join` and `status` show it too, so it runs on the facts at hand */
};

/* Ended by one without an id. */
extern const struct check checks[];

/* Returns true if the trouble is there, and then describes it unless `finding` is NULL. */
bool check_applies(const struct check *check, const struct facts *facts, struct finding *finding);

/* Returns when the link will have gone without a querier for too long. */
uint64_t checks_querier_overdue_ms(const struct facts *facts);

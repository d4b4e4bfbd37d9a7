/* The single checks behind health.h. */
#pragma once

#include "daemon/iface.h"

/* Returns true if the trouble is there, and then describes it unless `finding` is NULL. */
typedef bool health_check(struct iface *iface, struct finding *finding);

struct check {
    const char *id;
    health_check *run;
    enum {
        CHECK_NOTE,
        CHECK_FINDING,
        CHECK_SERIOUS, /* also logged, so it runs at every wake-up and must be cheap */
    } weight;
    bool needs_link;
};

/* Ended by one without an id. */
extern const struct check health_checks[];

/* Returns when the link will have gone without a querier for too long. */
uint64_t health_querier_overdue_ms(const struct iface *iface);

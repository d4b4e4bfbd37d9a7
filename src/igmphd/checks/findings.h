/* Finds out why a stream might not arrive, for `igmphctl doctor` and for the journal. */
#pragma once

#include "igmphd/checks/checks.h"

struct checker {
    struct engine_observer observer;
};

/* A negative result ends the examination. `interface` is "" for the daemon as a whole. */
typedef int finding_handler(const char *interface, const struct finding *finding, void *context);

/* Has the doctor observe the engine from now on, and log the serious findings that come and go. */
void checker_init(struct checker *checker, struct engine_observers *observers);

/* Runs every check of an interface. */
int checker_examine(const struct checker *checker, struct iface *iface, finding_handler *handler,
                    void *context);

/* Runs the few cheap checks that a join of `groups`, or with none the status, should warn of. */
int checker_warn(const struct checker *checker, struct iface *iface, const struct group_set *groups,
                 finding_handler *handler, void *context);

/* Runs the checks that are about no interface. With `interface`, only its groups count. */
int checker_examine_daemon(const struct engine *engine, const char *interface,
                           finding_handler *handler, void *context);

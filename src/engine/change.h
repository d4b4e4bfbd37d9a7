/* A join or a leave on request: checked, saved, applied and logged, in that order. */
#pragma once

#include "engine/edit.h"
#include "engine/jobs.h"
#include "engine/state_log.h"
#include "groups/group_pile.h"

struct change {
    struct job job;

    /* The request. Whoever makes it sets these and job.done, and zeroes the rest. */
    char interface[IF_NAMESIZE];
    const struct group_set *groups; /* normalised, and without 224.0.0.1 */
    const struct ucred *caller;
    bool deliver;
    bool only_checks;          /* that a leave could be done */
    struct group_pile *client; /* what a client holds here, if the holds are to be its */

    /* The outcome. */
    size_t added;
    struct released released;

    struct iface *iface;
    struct survey survey;
    struct saving saving;
    struct edit edit;
    struct group_set scratch;
    enum release release;
    bool everywhere;
    size_t run;
};

/* Saves the next part of the change. Returns JOB_GO_ON, 0 once all is saved, or an error. */
int change_save(struct change *change, enum record_type type);

/* Ends the work on the present interface, and frees what it took. Returns `result`. */
int change_end(struct change *change, int result);

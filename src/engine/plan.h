/* What a configuration means for one interface, and the steps that lead there. */
#pragma once

#include "engine/edit.h"
#include "engine/ifaces.h"

struct plan {
    char name[IF_NAMESIZE];
    struct desired desired;
    struct iface *iface;    /* pinned, from plan_reserve() on */
    uint64_t wished;        /* groups */
    uint64_t joins, leaves; /* config holds to add and to release */
    uint64_t added, ended;  /* memberships that begin and end with that */
    bool may_cut;           /* what does not fit is left out, and is no reason to refuse the rest */
    struct refusal refusal;
};

/* Where the work on one plan stands. Zeroed, apart from the sets, it is at the start. */
struct plan_work {
    unsigned stage;
    struct group_cursor cursor;
    struct survey wished, all;
    struct edit edit;
    struct group_set held, changed; /* with room for one slice each */
};

/* Each of the next four does one step. It returns 1 while more remain, and then 0 or an error. */

/* Works out the wish and the numbers. */
int plan_count(struct plan *plan, struct plan_work *work, struct engine *engine,
               const struct config *config);

/* Makes the interface, and room for its new groups. */
int plan_reserve(struct plan *plan, struct plan_work *work, struct engine *engine,
                 const struct config *config, struct error *error);

/* Gives that room back. */
int plan_cancel(struct plan *plan, struct plan_work *work);

/* Makes the change. It cannot fail. */
int plan_commit(struct plan *plan, struct plan_work *work, const struct ucred *caller);

/* Returns `totals` as they would be after the plan, less what it refuses. */
struct totals plan_add_up(const struct plan *plan, const struct engine *engine,
                          struct totals totals);

/* What a transaction consists of. transaction.h has what can be done with it. */
#pragma once

#include "igmphd/engine/hold_log.h"
#include "igmphd/engine/interfaces/state_log.h"
#include "igmphd/engine/jobs.h"
#include "lib/base/thread.h"
#include "lib/groups/client_holds.h"
#include "lib/groups/source_counts.h"
#include "lib/igmp/scan.h"

/* What a transaction does to one interface. */
struct iface_change {
    char name[IF_NAMESIZE];
    bool may_be_partial; /* what does not fit is left out, and is no reason to refuse the rest */
    struct config_refusal refusal;
    struct desired desired; /* the settings afterwards, and the groups that are to get a hold */
    struct iface *iface;    /* pinned, while room is reserved or holds change */

    /* What the survey has found. */
    uint64_t groups_before;
    uint64_t joins, leaves;         /* holds to add and to release */
    uint64_t begun, ended, staying; /* memberships */
    uint64_t delivered;             /* memberships that get their first hold with delivery */
    uint64_t undelivered;           /* memberships that lose their last hold with delivery */
    uint64_t deliveries_added, deliveries_released; /* holds of HOLDER_CONFIG_DELIVER */
    uint64_t cost;                                  /* of finding the holds to release */
    uint32_t holds_most; /* that one of the groups has already, of the kind that is added */
};

struct transaction;

/* Does one step for one interface. Returns JOB_GO_ON or JOB_WAIT, then 0 or an error. */
typedef int change_stage(struct transaction *transaction, struct iface_change *change);

struct transaction {
    struct job job;

    /* The request. Whoever makes it sets these and job.done, and zeroes the rest. */
    char interface[IF_NAMESIZE]; /* empty for all */
    const struct ucred *caller;  /* may be NULL */
    enum holder holder;
    struct group_set *groups;    /* normalised, and without 224.0.0.1 */
    struct client_holds *client; /* what the client holds on the interface, for client holds */
    bool only_checks;            /* that a leave could be done */
    bool is_quiet;               /* it is not logged */

    /* What that means. A hold that is to be added is never released. */
    uint32_t times;                /* holds that each of `groups` gets */
    struct config *config;         /* or else the joins and settings come from this */
    const struct group_set *scope; /* where one hold of `holder` is released, or NULL */
    unsigned all_of;               /* or else every hold of these holders, on the pairs too */
    bool is_silent; /* it only restores or forgets: nothing is limited, saved or told */
    int (*conclude)(struct transaction *transaction, int result); /* may be NULL */

    /* The outcome. */
    uint64_t joins, leaves, begun, ended;
    char large_interface[IF_NAMESIZE]; /* the largest that it takes past a switch's usual limit */
    uint64_t large_size;               /* its groups afterwards, or 0 */

    /* Where the work stands. */
    struct iface_change *changes, only_change; /* one needs no memory */
    size_t count, capacity, position;
    change_stage *const *stages;
    size_t stage;
    int (*after_stages)(struct job *job);
    struct stage_progress {
        struct group_cursor cursor;
        struct scan scan;
        struct hold_log log;
        struct record_position saving;
        struct background sorting;
        uint32_t group; /* whose sources are being counted */
        size_t sources;
    } progress; /* within one stage */
    struct source_counts counts;
    uint32_t group_over_limit;
    struct group_set toggled; /* what the client's holds are to gain or lose */
    uint64_t surplus_leaves;  /* that would wait past the limit */
};

/* True if the change has holds to add, and room for them. */
static inline bool change_adds(const struct iface_change *change) {
    return change->joins > 0 && change->refusal.joins == 0;
}

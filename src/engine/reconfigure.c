#include "engine/reconfigure.h"

#include "base/clock.h"

#include <string.h>

int reconfigure_add_name(struct reconfiguration *reconfiguration, const char *name, bool may_cut) {
    struct plan *plans = util_grow(reconfiguration->plans, &reconfiguration->capacity,
                                   reconfiguration->count + 1, sizeof(*plans));
    if (!plans)
        return FAIL_MEMORY(&reconfiguration->job.error);
    reconfiguration->plans = plans;
    struct plan *plan = &plans[reconfiguration->count++];
    /* An interface that is short of room already must not make every later reload fail. */
    const struct iface *iface = ifaces_find(reconfiguration->job.engine, name);
    *plan = (struct plan){.may_cut = may_cut || (iface && iface_is_cut(iface))};
    snprintf(plan->name, sizeof(plan->name), "%s", name);
    return 0;
}

/* Names that turn out to be inactive cost one step each. */
int reconfigure_add_all(struct reconfiguration *reconfiguration, bool may_cut) {
    const struct engine *engine = reconfiguration->job.engine;
    const struct config *config = reconfiguration->config;
    int r = 0;
    for (size_t i = 0; r == 0 && i < engine->iface_count; i++)
        r = reconfigure_add_name(reconfiguration, engine->ifaces[i]->name, may_cut);
    for (size_t i = 0; r == 0 && i < config->count; i++)
        if (!config->sections[i].is_glob && link_name_is_valid(config->sections[i].pattern))
            r = reconfigure_add_name(reconfiguration, config->sections[i].pattern, may_cut);
    for (size_t i = 0; r == 0 && i < engine->links.count; i++)
        r = reconfigure_add_name(reconfiguration, engine->links.all[i].name, may_cut);
    return r;
}

static struct plan *present_plan(const struct reconfiguration *reconfiguration) {
    return reconfiguration->position < reconfiguration->count
               ? &reconfiguration->plans[reconfiguration->position]
               : NULL;
}

static int go_to_plan(struct reconfiguration *reconfiguration, size_t position) {
    struct plan_work *work = &reconfiguration->work;
    *work = (struct plan_work){.held = work->held, .changed = work->changed};
    reconfiguration->position = position;
    return JOB_GO_ON;
}

static int go_on(struct reconfiguration *reconfiguration, int more) {
    return more ? JOB_GO_ON : go_to_plan(reconfiguration, reconfiguration->position + 1);
}

static int begin_pass(struct reconfiguration *reconfiguration, int (*step)(struct job *job)) {
    go_to_plan(reconfiguration, 0);
    return job_go_to(&reconfiguration->job, step);
}

static int end(struct reconfiguration *reconfiguration, int result) {
    free(reconfiguration->plans);
    reconfiguration->plans = NULL;
    reconfiguration->count = reconfiguration->capacity = 0;
    group_set_clear(&reconfiguration->work.held);
    group_set_clear(&reconfiguration->work.changed);
    return reconfiguration->conclude(reconfiguration, result);
}

static int commit(struct job *job) {
    struct reconfiguration *reconfiguration = (struct reconfiguration *)job;
    struct plan *plan = present_plan(reconfiguration);
    if (!plan)
        return end(reconfiguration, 0);
    const int more = plan_commit(plan, &reconfiguration->work, reconfiguration->caller);
    reconfiguration->joined += more || plan->refusal.joins ? 0 : plan->joins;
    reconfiguration->left += more ? 0 : plan->leaves;
    return go_on(reconfiguration, more);
}

static int cancel(struct job *job) {
    struct reconfiguration *reconfiguration = (struct reconfiguration *)job;
    struct plan *plan = present_plan(reconfiguration);
    return plan ? go_on(reconfiguration, plan_cancel(plan, &reconfiguration->work))
                : end(reconfiguration, job->result);
}

static int fail(struct reconfiguration *reconfiguration, int result) {
    reconfiguration->job.result = result;
    return begin_pass(reconfiguration, cancel);
}

static int reserve(struct job *job) {
    struct reconfiguration *reconfiguration = (struct reconfiguration *)job;
    struct plan *plan = present_plan(reconfiguration);
    struct engine *engine = job->engine;
    if (plan) {
        const int r = plan_reserve(plan, &reconfiguration->work, engine, reconfiguration->config,
                                   &job->error);
        if (r == -E2BIG && plan->may_cut && log_limit_allows(&engine->log_limit, clock_now_ms()))
            log_write(LOG_ERR, LOG_ABOUT(CONFIG, plan->name),
                      "%s: cannot apply its configuration: %s", plan->name, job->error.text);
        if (r < 0 && !(r == -E2BIG && plan->may_cut))
            return fail(reconfiguration, r);
        return go_on(reconfiguration, r > 0);
    }
    if (reconfiguration->config != &engine->config) {
        config_clear(&engine->config);
        engine->config = *reconfiguration->config;
        config_init(reconfiguration->config);
    }
    return begin_pass(reconfiguration, commit);
}

/* Returns the least that a plan can be cut to. What is in force already is never taken away. */
static struct refusal deepest_cut(const struct plan *plan, const struct engine *engine) {
    const struct iface *iface = ifaces_find(engine, plan->name);
    const bool delivers = iface && iface->settings.of[SETTING_DELIVER] && iface->host.members > 0;
    return (struct refusal){plan->added, plan->desired.settings.of[SETTING_DELIVER] && !delivers};
}

/* Gives a plan back as much as fits; the groups rather than their delivery. */
static struct totals grant(struct plan *plan, const struct engine *engine, uint32_t max_memberships,
                           struct totals totals) {
    const struct refusal deepest = plan->refusal;
    const struct totals cut = plan_add_up(plan, engine, totals);
    const struct refusal choices[] = {{0}, {0, deepest.delivery}, {deepest.joins, false}};
    for (size_t i = 0; i < ARRAY_LENGTH(choices); i++) {
        plan->refusal = choices[i];
        struct totals after = plan_add_up(plan, engine, totals);
        after.members += totals.members - cut.members;
        after.delivered += totals.delivered - cut.delivered;
        if ((after.members <= max_memberships || after.members == totals.members) &&
            (after.delivered <= engine->delivered_max || after.delivered == totals.delivered))
            return after;
    }
    plan->refusal = deepest;
    return totals;
}

static int decide(struct reconfiguration *reconfiguration) {
    const struct engine *engine = reconfiguration->job.engine;
    const uint32_t max = reconfiguration->config->max_memberships;
    struct plan *plans = reconfiguration->plans;
    struct totals totals = ifaces_totals(engine);
    for (size_t i = 0; i < reconfiguration->count; i++) {
        if (plans[i].may_cut)
            plans[i].refusal = deepest_cut(&plans[i], engine);
        totals = plan_add_up(&plans[i], engine, totals);
    }
    const int r = ifaces_check_limits(engine, max, totals.members, totals.delivered,
                                      &reconfiguration->job.error);
    for (size_t i = 0; r == 0 && i < reconfiguration->count; i++)
        if (plans[i].may_cut)
            totals = grant(&plans[i], engine, max, totals);
    return r;
}

static int count(struct job *job) {
    struct reconfiguration *reconfiguration = (struct reconfiguration *)job;
    if (reconfiguration->position == reconfiguration->count) {
        const int r = decide(reconfiguration);
        return r < 0 ? end(reconfiguration, r) : begin_pass(reconfiguration, reserve);
    }
    struct plan *plan = &reconfiguration->plans[reconfiguration->position];
    const int r = plan_count(plan, &reconfiguration->work, job->engine, reconfiguration->config);
    return r < 0 ? fail(reconfiguration, FAIL_MEMORY(&job->error)) : go_on(reconfiguration, r);
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const struct plan *)a)->name, ((const struct plan *)b)->name);
}

int reconfigure_apply(struct reconfiguration *reconfiguration, int result) {
    struct plan_work *work = &reconfiguration->work;
    if (result == 0 && (group_set_reserve(&work->held, HOLDS_SLICE_MAX) < 0 ||
                        group_set_reserve(&work->changed, HOLDS_SLICE_MAX) < 0))
        result = FAIL_MEMORY(&reconfiguration->job.error);
    if (result < 0 || reconfiguration->count == 0)
        return result < 0 ? end(reconfiguration, result) : begin_pass(reconfiguration, count);
    struct plan *plans = reconfiguration->plans;
    size_t kept = 1;
    qsort(plans, reconfiguration->count, sizeof(*plans), by_name);
    for (size_t i = 1; i < reconfiguration->count; i++)
        if (by_name(&plans[kept - 1], &plans[i]) != 0)
            plans[kept++] = plans[i];
    reconfiguration->count = kept;
    return begin_pass(reconfiguration, count);
}

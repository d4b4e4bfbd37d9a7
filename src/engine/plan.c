#include "engine/plan.h"

#include "engine/iface_link.h"
#include "engine/replay.h"
#include "engine/state_log.h"
#include "lists/group_text.h"

static int next_stage(struct plan_work *work) {
    work->stage++;
    work->cursor = (struct group_cursor){0};
    return 1;
}

/* The groups are not kept: a reload that is refused for its size must not first take the memory. */
int plan_count(struct plan *plan, struct plan_work *work, struct engine *engine,
               const struct config *config) {
    if (work->stage == 0) {
        if (config_resolve(config, iface_target(engine, plan->name), &plan->desired) < 0)
            return -ENOMEM;
        plan->wished = group_set_size(&plan->desired.joins);
        return next_stage(work);
    }
    struct iface *iface = ifaces_find(engine, plan->name);
    struct host *host = iface && iface->host.members > 0 ? &iface->host : NULL;
    struct group_set slice;
    if (host && work->stage == 1) {
        if (!holds_next_slice(host, &plan->desired.joins, &work->cursor, &slice))
            return next_stage(work);
        holds_survey(host, &slice, &work->wished);
        return 1;
    }
    plan->leaves = host ? host->configured - work->wished.configured : 0;
    if (plan->leaves > 0 && holds_next_slice(host, GROUP_SET_ALL, &work->cursor, &slice)) {
        holds_survey(host, &slice, &work->all);
        return 1;
    }
    plan->joins = plan->wished - work->wished.configured;
    plan->added = plan->wished - work->wished.members;
    plan->ended = plan->leaves > 0 ? work->all.config_only - work->wished.config_only : 0;
    group_set_clear(&plan->desired.joins);
    return 0;
}

struct totals plan_add_up(const struct plan *plan, const struct engine *engine,
                          struct totals totals) {
    const struct iface *iface = ifaces_find(engine, plan->name);
    const size_t before = iface ? iface->host.held : 0;
    const size_t after = before - plan->ended + (plan->refusal.joins ? 0 : plan->added);
    const bool deliver = plan->desired.settings.of[SETTING_DELIVER] && !plan->refusal.delivery;
    totals.members += after - before;
    totals.delivered += deliver ? after : iface ? iface->host.delivered : 0;
    totals.delivered -= iface ? iface_delivered(iface) : 0;
    return totals;
}

static bool adds_holds(const struct plan *plan) {
    return plan->joins > 0 && !plan->refusal.joins;
}

/* A plan that may be cut goes on without its joins, as it does when other limits are in the way. */
static int check_sources(struct plan *plan, struct plan_work *work, struct error *error) {
    struct host *host = &plan->iface->host;
    struct group_set slice;
    if (!group_set_has_sources(&plan->desired.joins) ||
        !group_set_next_slice(&plan->desired.joins, &work->cursor, &slice))
        return 0;
    if (plan->refusal.joins) {
        holds_cancel(host, &slice);
        return 1;
    }
    const uint32_t crowded = holds_find_crowded(host, &slice, true);
    if (crowded == 0)
        return 1;
    if (!plan->may_cut)
        return group_text_refuse_crowded(crowded, error);
    plan->refusal.joins = plan->joins;
    return next_stage(work);
}

int plan_reserve(struct plan *plan, struct plan_work *work, struct engine *engine,
                 const struct config *config, struct error *error) {
    if (work->stage == 0) {
        if (!plan->desired.active && !ifaces_find(engine, plan->name))
            return 0;
        struct iface *iface;
        const int r = ifaces_pin(engine, plan->name, &iface, error);
        if (r < 0)
            return r;
        plan->iface = iface;
        /* The link may have come or gone since the count. The plan for that follows this one. */
        struct target target = iface_target(engine, plan->name);
        if (target.scope != SCOPE_LOOPBACK)
            target.scope = SCOPE_LINK;
        const bool needs_groups = plan->desired.active && (adds_holds(plan) || plan->leaves > 0);
        if (needs_groups && config_resolve(config, target, &plan->desired) < 0)
            return FAIL_MEMORY(error);
        return next_stage(work);
    }
    if (work->stage > 1)
        return check_sources(plan, work, error);
    if (!adds_holds(plan))
        return 0;
    struct group_set slice;
    if (!group_set_next_slice(&plan->desired.joins, &work->cursor, &slice))
        return next_stage(work);
    return edit_reserve(plan->iface, &slice) < 0 ? FAIL_MEMORY(error) : 1;
}

static int let_go(struct plan *plan) {
    group_set_clear(&plan->desired.joins);
    if (plan->iface)
        ifaces_unpin(plan->iface);
    plan->iface = NULL;
    return 0;
}

int plan_cancel(struct plan *plan, struct plan_work *work) {
    struct group_set slice;
    if (!plan->iface ||
        !holds_next_slice(&plan->iface->host, &plan->desired.joins, &work->cursor, &slice))
        return let_go(plan);
    holds_cancel(&plan->iface->host, &slice);
    return 1;
}

static void collect_configured(struct iface *iface, const struct group_set *slice,
                               struct plan_work *work) {
    work->held.count = work->changed.count = 0;
    holds_collect(&iface->host, slice, COLLECT_CONFIG, &work->held);
}

static bool release_some(struct plan *plan, struct plan_work *work) {
    struct iface *iface = plan->iface;
    struct group_set slice;
    if (plan->leaves == 0 || !holds_next_slice(&iface->host, GROUP_SET_ALL, &work->cursor, &slice))
        return false;
    collect_configured(iface, &slice, work);
    group_set_subtract(&work->changed, &work->held, &plan->desired.joins);
    state_log_note(iface, STATE_CONFIG_LEAVE, &work->changed);
    edit_release(&work->edit, iface, &work->changed, RELEASE_CONFIG);
    return true;
}

static bool add_some(struct plan *plan, struct plan_work *work) {
    struct iface *iface = plan->iface;
    struct group_set slice;
    if (!adds_holds(plan) || !group_set_next_slice(&plan->desired.joins, &work->cursor, &slice))
        return false;
    collect_configured(iface, &slice, work);
    holds_add(&iface->host, &work->held, HOLDER_CONFIG, 1); /* which only ends the reservation */
    group_set_subtract(&work->changed, &slice, &work->held);
    state_log_note(iface, STATE_CONFIG_JOIN, &work->changed);
    edit_add(&work->edit, iface, &work->changed, HOLDER_CONFIG);
    return true;
}

static void take_settings(struct plan *plan) {
    struct iface *iface = plan->iface;
    const uint32_t before = records_settings_of(iface);
    iface->configured = plan->desired.active;
    iface->refusal = plan->refusal;
    if (plan->refusal.delivery)
        plan->desired.settings.of[SETTING_DELIVER] = false;
    /* The last leaves of a deleted section go out as its reports did. */
    if (iface->configured || iface->host.members > 0) {
        iface_configure(iface, &plan->desired.settings);
        iface_update_link(iface, NOTICE_NONE);
    }
    if (records_settings_of(iface) != before)
        state_log_note_settings(iface);
}

/* Groups are left under the old settings, and joined under the new. */
int plan_commit(struct plan *plan, struct plan_work *work, const struct ucred *caller) {
    if (!plan->iface)
        return 0;
    if (work->stage == 0 ? release_some(plan, work) : add_some(plan, work))
        return 1;
    edit_end(&work->edit, plan->iface, caller);
    if (work->stage > 0)
        return let_go(plan);
    take_settings(plan);
    return next_stage(work);
}

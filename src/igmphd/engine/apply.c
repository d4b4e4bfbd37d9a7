#include "igmphd/engine/apply.h"

#include "igmphd/engine/interfaces/iface_link.h"
#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/survey.h"
#include "lib/groups/switch_limit.h"
#include "lib/igmp/leaves.h"

int apply_pin(struct transaction *transaction, struct iface_change *change) {
    struct engine *engine = transaction->job.engine;
    struct error *error = &transaction->job.error;
    if (!change->desired.active && change->joins == 0 && !ifaces_find(engine, change->name))
        return 0;
    const int r = ifaces_get(engine, change->name, &change->iface, error);
    if (r == -E2BIG && change->may_be_partial) {
        if (log_limit_allows(&engine->log_limit, transaction->job.now_ms))
            log_write(LOG_ERR, LOG_ABOUT(CONFIG, change->name),
                      "%s: cannot apply its configuration: %s", change->name, error->text);
        change->refusal.joins = change->joins;
        return 0;
    }
    if (r < 0)
        return r;
    struct iface *iface = change->iface;
    iface->pinned = true;
    if (transaction->times == 0 || change->joins == 0)
        return 0;
    /* A configuration can wait for a link that fails, but a join has somebody to tell. */
    if (iface->state == LINK_STATE_UNKNOWN || iface->state == LINK_STATE_FAILED)
        iface_update_link(iface, NOTICE_NONE);
    return iface->state == LINK_STATE_FAILED
               ? FAIL(error, -EIO, "%s", iface_describe_link(iface).text)
               : 0;
}

static void gather(const struct transaction *transaction, struct membership found) {
    group_set_add_range(&transaction->job.engine->found,
                        (struct group_range){found.group, found.group, found.source});
}

static void find_held(struct membership found, void *transaction) {
    if (survey_is_held_already(transaction, found))
        gather(transaction, found);
}

static void find_released(struct membership found, void *transaction) {
    if (survey_is_released(transaction, found))
        gather(transaction, found);
}

/* Gives the next slice of the groups that get a hold. */
static bool next_joins(struct transaction *transaction, const struct iface_change *change,
                       struct group_set *slice) {
    struct engine *engine = transaction->job.engine;
    if (!change->iface || !change_adds(change) ||
        !group_set_next_slice(&change->desired.joins, &transaction->progress.cursor,
                              engine->slice_size, slice))
        return false;
    if (!transaction->config && !transaction->client)
        return true;
    struct scan scan = {slice};
    engine->found.count = engine->rest.count = 0;
    while (scan_some(&scan, &change->iface->host, engine->slice_size, find_held, transaction))
        continue;
    group_set_normalise(&engine->found);
    group_set_subtract(&engine->rest, slice, &engine->found);
    *slice = (struct group_set){engine->rest.ranges, engine->rest.count, 0};
    return true;
}

int apply_reserve(struct transaction *transaction, struct iface_change *change) {
    struct iface *iface = change->iface;
    struct group_set slice;
    if (!next_joins(transaction, change, &slice))
        return 0;
    int r = holds_reserve(&iface->host, &slice);
    iface->peak_bytes = MAX(iface->peak_bytes, host_bytes(&iface->host));
    if (r == 0 && transaction->client)
        r = group_set_add_all(&transaction->toggled, &slice);
    return r < 0 ? FAIL_MEMORY(&transaction->job.error) : JOB_GO_ON;
}

int apply_cancel(struct transaction *transaction, struct iface_change *change) {
    struct group_set slice;
    if (!next_joins(transaction, change, &slice))
        return 0;
    holds_cancel(&change->iface->host, &slice);
    return JOB_GO_ON;
}

static const char *describe_holder(const struct transaction *transaction, bool joined) {
    static const char *const words[HOLDER_COUNT][2] = {
        [HOLDER_CONFIG] = {"config hold", "config hold"},
        [HOLDER_RUNTIME] = {"runtime hold", "runtime hold"},
        [HOLDER_RUNTIME_DELIVER] = {"runtime hold", "runtime hold with delivery"},
        [HOLDER_CLIENT] = {"client hold", "client hold"},
        [HOLDER_CLIENT_DELIVER] = {"client hold", "client hold with delivery"},
        [HOLDER_UNCLAIMED] = {"client hold that was not renewed after the restart"},
    };
    return transaction->all_of == HOLDERS_RUNTIME ? "runtime holds"
                                                  : words[transaction->holder][joined];
}

/* Tells the state file, the observers and the managed link of a slice that has been changed. */
static void pass_on(struct transaction *transaction, struct iface *iface,
                    const struct group_set *slice, bool joined) {
    if (transaction->is_silent || slice->count == 0)
        return;
    if (!apply_saves_first(transaction) && !transaction->all_of)
        state_log_note_holds(iface, transaction->holder, joined, slice);
    hold_log_add(&transaction->progress.log, slice);
    iface_emit(iface,
               (struct engine_event){
                   EVENT_HOLDS, .holds = {slice, joined, describe_holder(transaction, joined)}});
    if (iface->managed)
        managed_desired_changed(iface->managed, slice, joined);
    task_schedule(&iface->task, 0);
}

static int write_log(struct transaction *transaction, const struct iface_change *change,
                     bool joined) {
    const struct log_fields fields = {joined ? LOG_KIND_JOIN : LOG_KIND_LEAVE, change->name,
                                      .caller = transaction->caller};
    if (transaction->progress.log.groups > 0 && !transaction->is_quiet)
        hold_log_write(&transaction->progress.log, fields, describe_holder(transaction, joined),
                       joined ? 0 : change->leaves - change->ended);
    return 0;
}

int apply_add(struct transaction *transaction, struct iface_change *change) {
    struct engine *engine = transaction->job.engine;
    const enum holder holder = transaction->holder;
    struct group_set slice;
    if (!next_joins(transaction, change, &slice))
        return write_log(transaction, change, true);
    /* The state file has an unclaimed hold as a client's, and must not count its renewal twice. */
    struct group_set *renewed = &engine->found;
    renewed->count = 0;
    if (transaction->client)
        holds_collect(&change->iface->host, &slice, holders_replaced_by(holder), renewed);
    holds_add(&change->iface->host, &slice, holder, MAX(transaction->times, 1));
    state_log_charge(&engine->state_log, group_set_size(&slice));
    pass_on(transaction, change->iface, &slice, true);
    state_log_note_holds(change->iface, holder, false, renewed);
    return JOB_GO_ON;
}

/* Nobody is told of these holds, since the config holds beneath them come and go in the open. */
static int pass_on_deliveries(struct iface *iface, const struct group_set *slice, bool added) {
    state_log_charge(&iface->engine->state_log, group_set_size(slice));
    state_log_note_holds(iface, HOLDER_CONFIG_DELIVER, added, slice);
    if (iface->managed && slice->count > 0)
        managed_desired_changed(iface->managed, slice, added);
    task_schedule(&iface->task, 0);
    return JOB_GO_ON;
}

/* If the limits refuse the new groups, only the groups already configured get a hold. */
int apply_add_deliveries(struct transaction *transaction, struct iface_change *change) {
    struct engine *engine = transaction->job.engine;
    struct group_set slice;
    if (!change->iface || change->deliveries_added == 0 || change->refusal.delivery ||
        !group_set_next_slice(&change->desired.deliveries, &transaction->progress.cursor,
                              engine->slice_size, &slice))
        return 0;
    struct host *host = &change->iface->host;
    engine->found.count = engine->rest.count = 0;
    if (!change_adds(change)) {
        holds_collect(host, &slice, HOLDERS_OF(HOLDER_CONFIG), &engine->rest);
    } else {
        holds_collect(host, &slice, HOLDERS_OF(HOLDER_CONFIG_DELIVER), &engine->found);
        group_set_subtract(&engine->rest, &slice, &engine->found);
    }
    holds_add(host, &engine->rest, HOLDER_CONFIG_DELIVER, 1);
    return pass_on_deliveries(change->iface, &engine->rest, true);
}

static void find_undelivered(struct membership found, void *transaction) {
    if (survey_loses_delivery(transaction, found))
        gather(transaction, found);
}

int apply_release_deliveries(struct transaction *transaction, struct iface_change *change) {
    struct group_set *slice = &transaction->job.engine->found;
    slice->count = 0;
    if (change->deliveries_released == 0 ||
        !survey_scan(transaction, GROUP_SET_ALL, false, find_undelivered))
        return 0;
    struct host *host = &change->iface->host;
    group_set_normalise(slice);
    host_advance(host, MAX(host->now_ms, transaction->job.now_ms));
    holds_release(host, slice, HOLDER_CONFIG_DELIVER);
    return pass_on_deliveries(change->iface, slice, false);
}

/* Leaves that wait take memory as memberships do. A router gets over a leave that is never sent. */
int apply_drop_leaves(struct transaction *transaction, struct iface_change *change) {
    struct engine *engine = transaction->job.engine;
    if (change->ended == 0 || transaction->surplus_leaves == 0)
        return 0;
    struct host *host = &change->iface->host;
    const size_t before = leaves_count(host);
    const bool more =
        leaves_drop(host, (size_t)MIN(transaction->surplus_leaves, engine->slice_size));
    transaction->surplus_leaves -= MIN(transaction->surplus_leaves, before - leaves_count(host));
    if (leaves_count(host) < before &&
        log_limit_allows(&engine->log_limit, transaction->job.now_ms))
        log_write(LOG_WARNING, LOG_ABOUT(LEAVE, change->name),
                  "%s: more leaves wait than MaxMemberships= allows, so earlier ones are dropped; "
                  "their streams flow until the router times them out",
                  change->name);
    return more;
}

int apply_release(struct transaction *transaction, struct iface_change *change) {
    struct engine *engine = transaction->job.engine;
    struct group_set *slice = &engine->found;
    slice->count = 0;
    if (change->leaves == 0 ||
        !survey_scan(transaction, transaction->scope, transaction->all_of, find_released)) {
        /* A replay searches again wherever a record names more than it releases. */
        const bool is_replayed =
            transaction->is_silent || (apply_saves_first(transaction) && transaction->leaves > 0);
        state_log_charge(&engine->state_log, is_replayed ? change->cost : change->leaves);
        return write_log(transaction, change, false);
    }
    struct host *host = &change->iface->host;
    group_set_normalise(slice);
    host_advance(host, MAX(host->now_ms, transaction->job.now_ms));
    if (transaction->all_of)
        holds_release_all(host, slice, transaction->all_of);
    else
        holds_release(host, slice, transaction->holder);
    pass_on(transaction, change->iface, slice, false);
    return JOB_GO_ON;
}

int apply_unpin(struct transaction *transaction, struct iface_change *change) {
    transaction->joins -= change->refusal.joins > 0 ? change->joins : 0;
    const uint64_t groups = change->iface ? change->iface->host.members : 0;
    if (switch_limit_is_passed(change->groups_before, groups) && groups > transaction->large_size) {
        memcpy(transaction->large_interface, change->name, IF_NAMESIZE);
        transaction->large_size = groups;
    }
    if (change->iface)
        ifaces_unpin(change->iface);
    change->iface = NULL;
    return 0;
}

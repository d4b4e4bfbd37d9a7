#include "igmphd/engine/survey.h"

#include "igmphd/engine/interfaces/ifaces.h"

bool survey_is_held(const struct transaction *transaction, struct membership found) {
    const unsigned holder = HOLDERS_OF(transaction->holder);
    const unsigned holders = transaction->all_of        ? transaction->all_of
                             : holder & HOLDERS_RUNTIME ? HOLDERS_RUNTIME
                                                        : holder;
    return (member_holders(found.holds) & holders) &&
           (!transaction->client ||
            client_holds_contains(transaction->client, found.source, found.group));
}

bool survey_is_released(const struct transaction *transaction, struct membership found) {
    return survey_is_held(transaction, found) &&
           !group_set_contains_from(&survey_change(transaction)->desired.joins, found.source,
                                    found.group);
}

bool survey_loses_delivery(const struct transaction *transaction, struct membership found) {
    return found.holds->config_deliver &&
           !group_set_contains_from(&survey_change(transaction)->desired.deliveries, found.source,
                                    found.group);
}

bool survey_ends(const struct transaction *transaction, struct membership found) {
    return member_holds(found.holds) == 1 ||
           (member_holders(found.holds) & ~transaction->all_of) == 0;
}

bool survey_is_held_already(const struct transaction *transaction, struct membership found) {
    return (transaction->config || transaction->client) && survey_is_held(transaction, found);
}

bool survey_scan(struct transaction *transaction, const struct group_set *set, bool with_pairs,
                 scan_reader *reader) {
    const struct engine *engine = transaction->job.engine;
    struct iface *iface = ifaces_find(engine, survey_change(transaction)->name);
    struct scan *scan = &transaction->progress.scan;
    scan->set = set;
    scan->with_pairs = with_pairs;
    return iface && scan_some(scan, &iface->host, engine->slice_size, reader, transaction);
}

int survey_resolve(struct transaction *transaction, struct iface_change *change) {
    const struct engine *engine = transaction->job.engine;
    const struct iface *iface = ifaces_find(engine, change->name);
    struct desired *desired = &change->desired;
    change->staying = iface ? iface->host.held : 0;
    change->groups_before = iface ? iface->host.members : 0;
    if (!transaction->config) {
        desired->active = iface && iface->configured;
        desired->settings = desired->active || change->staying > 0
                                ? iface->settings
                                : ifaces_fresh_settings(engine, change->name);
        if (transaction->times > 0)
            desired->joins =
                (struct group_set){transaction->groups->ranges, transaction->groups->count, 0};
    } else if (config_resolve(transaction->config, iface_target(engine, change->name), desired) <
               0) {
        return FAIL_MEMORY(&transaction->job.error);
    }
    change->joins = change->begun = group_set_size(&desired->joins);
    change->delivered = HOLDERS_OF(transaction->holder) & HOLDERS_DELIVERING ? change->joins : 0;
    change->deliveries_added = group_set_size(&desired->deliveries);
    change->delivered += change->deliveries_added;
    return 0;
}

static void count_join(struct membership found, void *context) {
    const struct transaction *transaction = context;
    struct iface_change *change = survey_change(transaction);
    change->begun--;
    change->delivered -=
        (HOLDERS_OF(transaction->holder) & HOLDERS_DELIVERING) && member_delivers(found.holds);
    if (survey_is_held_already(transaction, found))
        change->joins--;
    else
        change->holds_most =
            MAX(change->holds_most, transaction->client ? member_client_holds(found.holds)
                                                        : member_runtime_holds(found.holds));
}

int survey_joins(struct transaction *transaction, struct iface_change *change) {
    return survey_scan(transaction, &change->desired.joins, false, count_join);
}

static void count_added_delivery(struct membership found, void *transaction) {
    struct iface_change *change = survey_change(transaction);
    change->delivered -= member_delivers(found.holds);
    change->deliveries_added -= found.holds->config_deliver;
}

int survey_added_deliveries(struct transaction *transaction, struct iface_change *change) {
    return change->desired.deliveries.count > 0 &&
           survey_scan(transaction, &change->desired.deliveries, false, count_added_delivery);
}

static void count_released_delivery(struct membership found, void *transaction) {
    struct iface_change *change = survey_change(transaction);
    if (!survey_loses_delivery(transaction, found))
        return;
    change->deliveries_released++;
    change->undelivered +=
        (member_holders(found.holds) & HOLDERS_DELIVERING) == HOLDERS_OF(HOLDER_CONFIG_DELIVER);
}

int survey_released_deliveries(struct transaction *transaction, struct iface_change *change) {
    const struct iface *iface =
        transaction->config ? ifaces_find(transaction->job.engine, change->name) : NULL;
    const uint64_t kept = group_set_size(&change->desired.deliveries) - change->deliveries_added;
    return iface && iface->host.config_delivered > kept &&
           survey_scan(transaction, GROUP_SET_ALL, false, count_released_delivery);
}

static void count_leave(struct membership found, void *context) {
    const struct transaction *transaction = context;
    struct iface_change *change = survey_change(transaction);
    if (survey_is_released(transaction, found)) {
        change->leaves++;
        change->ended += survey_ends(transaction, found);
    }
}

/* A configuration that keeps all that it held need not be searched for what it drops. */
static bool may_release(const struct transaction *transaction, const struct iface_change *change) {
    if (!transaction->config || transaction->progress.scan.set)
        return transaction->scope;
    const struct iface *iface = ifaces_find(transaction->job.engine, change->name);
    return iface && iface->host.configured > group_set_size(&change->desired.joins) - change->joins;
}

int survey_leaves(struct transaction *transaction, struct iface_change *change) {
    if (may_release(transaction, change) &&
        survey_scan(transaction, transaction->scope, transaction->all_of, count_leave))
        return JOB_GO_ON;
    change->staying -= change->ended;
    change->cost = transaction->progress.scan.cost;
    transaction->joins += change->joins;
    transaction->leaves += change->leaves;
    transaction->begun += change->begun;
    transaction->ended += change->ended;
    /* A reload that is refused for its size must not first take the memory for every link. */
    if (transaction->config)
        config_clear_desired(&change->desired);
    return 0;
}

int survey_resolve_again(struct transaction *transaction, struct iface_change *change) {
    struct desired *desired = &change->desired;
    if (!transaction->config || !desired->active ||
        (!change_adds(change) &&
         change->leaves + change->deliveries_added + change->deliveries_released == 0))
        return 0;
    /* The link may have come or gone since the survey. The next transaction sees to that. */
    struct target target = iface_target(transaction->job.engine, change->name);
    if (target.scope != SCOPE_LOOPBACK)
        target.scope = SCOPE_LINK;
    return config_resolve(transaction->config, target, desired) < 0
               ? FAIL_MEMORY(&transaction->job.error)
               : 0;
}

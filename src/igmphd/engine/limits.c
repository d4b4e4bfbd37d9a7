#include "igmphd/engine/limits.h"

#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/survey.h"

#include <inttypes.h>

/* Returns `totals` as they would be after a change, less what it refuses. */
static struct membership_totals add_up(const struct iface_change *change,
                                       const struct engine *engine,
                                       struct membership_totals totals) {
    const struct iface *iface = ifaces_find(engine, change->name);
    const uint64_t after = change->staying + (change->refusal.joins ? 0 : change->begun);
    const bool all = change->desired.settings.of[SETTING_DELIVER] && !change->refusal.delivery;
    totals.members += after - change->staying - change->ended;
    const uint64_t kept = (iface ? iface->host.delivered : 0) - change->undelivered;
    totals.delivered += all ? after : kept + (change->refusal.delivery ? 0 : change->delivered);
    totals.delivered -= iface ? iface_delivered(iface) : 0;
    return totals;
}

/* What is past a limit already may stay so, but not grow. */
static int check_totals(struct membership_totals after, struct membership_totals before,
                        struct membership_totals max, struct error *error) {
    if (after.members > MAX(max.members, before.members))
        return FAIL(error, -E2BIG,
                    "too many memberships: that makes %" PRIu64 ", past MaxMemberships=%" PRIu64,
                    after.members, max.members);
    if (after.delivered > MAX(max.delivered, before.delivered))
        return FAIL(error, -E2BIG,
                    "that makes %" PRIu64 " delivered groups, past the limit of %" PRIu64
                    "%s; join "
                    "without delivery, which packet capture does not need",
                    after.delivered, max.delivered,
                    max.delivered < DELIVERED_MAX ? " that RLIMIT_NOFILE allows" : "");
    return 0;
}

static int check_holds(struct transaction *transaction) {
    const uint32_t max = transaction->client ? MEMBER_CLIENT_HOLDS_MAX : MEMBER_RUNTIME_HOLDS_MAX;
    const bool is_counted =
        transaction->client || (HOLDERS_OF(transaction->holder) & HOLDERS_RUNTIME);
    if (transaction->times == 0 || !is_counted ||
        transaction->changes->holds_most + transaction->times <= max)
        return 0;
    return FAIL(&transaction->job.error, -E2BIG, "a group already has the limit of %u holds%s", max,
                transaction->client ? "" : "; `igmphctl leave --all` releases them");
}

/* Returns the least that a change can be cut to. What is in force already is never taken away. */
static struct config_refusal largest_refusal(const struct iface_change *change,
                                             const struct engine *engine) {
    const struct iface *iface = ifaces_find(engine, change->name);
    const bool delivers = iface && iface->settings.of[SETTING_DELIVER] && iface->host.members > 0;
    return (struct config_refusal){change->begun, change->desired.settings.of[SETTING_DELIVER]
                                                      ? !delivers
                                                      : change->delivered > 0};
}

/* Gives a change back as much as fits; the groups rather than their delivery. */
static struct membership_totals grant(struct iface_change *change, const struct engine *engine,
                                      struct membership_totals totals,
                                      struct membership_totals max) {
    const struct config_refusal deepest = change->refusal;
    const struct membership_totals cut = add_up(change, engine, totals);
    const struct config_refusal choices[] = {{0}, {0, deepest.delivery}, {deepest.joins, false}};
    for (size_t i = 0; i < ARRAY_LENGTH(choices); i++) {
        change->refusal = choices[i];
        struct membership_totals after = add_up(change, engine, totals);
        after.members += totals.members - cut.members;
        after.delivered += totals.delivered - cut.delivered;
        if (check_totals(after, totals, max, NULL) == 0)
            return after;
    }
    change->refusal = deepest;
    return totals;
}

int limits_check(struct transaction *transaction) {
    const struct engine *engine = transaction->job.engine;
    const struct config *config = transaction->config ? transaction->config : &engine->config;
    /* Lowering a limit must not lose what was acknowledged, so a replay has only to be sane. */
    const struct membership_totals max =
        transaction->is_silent
            ? (struct membership_totals){2ULL * MEMBERSHIPS_CEILING, UINT64_MAX}
            : (struct membership_totals){config->max_memberships, engine->delivered_max};
    const struct membership_totals now = ifaces_totals(engine);
    struct iface_change *changes = transaction->changes;
    struct membership_totals totals = now;
    for (size_t i = 0; i < transaction->count; i++) {
        if (changes[i].may_be_partial)
            changes[i].refusal = largest_refusal(&changes[i], engine);
        totals = add_up(&changes[i], engine, totals);
    }
    const uint64_t leaves = now.leaves + transaction->ended;
    transaction->surplus_leaves = MIN(now.leaves, MAX(leaves, max.members) - max.members);
    int r = check_holds(transaction);
    if (r == 0)
        r = check_totals(totals, now, max, &transaction->job.error);
    for (size_t i = 0; r == 0 && i < transaction->count; i++)
        if (changes[i].may_be_partial)
            totals = grant(&changes[i], engine, totals, max);
    return r;
}

static bool adds_sources(const struct transaction *transaction, const struct iface_change *change) {
    return change_adds(change) && group_set_has_sources(&change->desired.joins) &&
           !transaction->is_silent;
}

static void *count_new_sources(void *context) {
    struct transaction *transaction = context;
    struct source_counts *counts = &transaction->counts;
    source_counts_clear(counts);
    if (source_counts_make(counts, &survey_change(transaction)->desired.joins) < 0)
        source_counts_clear(counts);
    transaction->group_over_limit = source_counts_find_over_limit(counts, GROUP_SOURCES_MAX);
    return NULL;
}

int limits_count_sources(struct transaction *transaction, struct iface_change *change) {
    if (!adds_sources(transaction, change))
        return 0;
    if (!thread_poll(&transaction->progress.sorting, count_new_sources, transaction,
                     change->desired.joins.count > GROUP_SORT_QUICK))
        return JOB_WAIT;
    return transaction->counts.groups.count > 0 ? 0 : FAIL_MEMORY(&transaction->job.error);
}

/* Adds the group's existing sources to those that the request names. */
static void count_source(struct membership found, void *context) {
    struct transaction *transaction = context;
    struct stage_progress *progress = &transaction->progress;
    const struct iface_change *change = survey_change(transaction);
    if (found.source == SOURCE_ANY ||
        group_set_contains_from(&change->desired.joins, found.source, found.group) ||
        (transaction->scope && survey_is_held(transaction, found) &&
         survey_ends(transaction, found)))
        return;
    if (found.group != progress->group)
        progress->sources = source_counts_of(&transaction->counts, found.group);
    progress->group = found.group;
    if (++progress->sources > GROUP_SOURCES_MAX)
        transaction->group_over_limit = found.group;
}

int limits_check_sources(struct transaction *transaction, struct iface_change *change) {
    if (!adds_sources(transaction, change))
        return 0;
    if (transaction->group_over_limit == 0)
        return survey_scan(transaction, &transaction->counts.groups, true, count_source);
    if (!change->may_be_partial)
        return group_text_refuse_sources(transaction->group_over_limit, &transaction->job.error);
    change->refusal.joins = change->joins;
    return 0;
}

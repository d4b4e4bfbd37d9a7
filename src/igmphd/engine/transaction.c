#include "igmphd/engine/transaction.h"

#include "igmphd/engine/apply.h"
#include "igmphd/engine/limits.h"
#include "igmphd/engine/survey.h"

int transaction_add_name(struct transaction *transaction, const char *name, bool may_be_partial) {
    const size_t count = transaction->count;
    struct iface_change *changes = &transaction->only_change;
    if (count > 0)
        changes = count > 1 ? transaction->changes : NULL;
    if ((count > 0 && ARRAY_RESERVE(changes, transaction->capacity, count + 1) < 0) || !changes)
        return FAIL_MEMORY(&transaction->job.error);
    if (count == 1)
        changes[0] = transaction->only_change;
    transaction->changes = changes;
    changes[transaction->count++] = (struct iface_change){.may_be_partial = may_be_partial};
    snprintf(changes[count].name, IF_NAMESIZE, "%s", name);
    return 0;
}

int transaction_end(struct transaction *transaction, int result) {
    for (size_t i = 0; i < transaction->count; i++)
        config_clear_desired(&transaction->changes[i].desired);
    if (transaction->capacity > 0)
        free(transaction->changes);
    transaction->count = transaction->capacity = 0;
    source_counts_clear(&transaction->counts);
    group_set_clear(&transaction->toggled);
    return transaction->conclude ? transaction->conclude(transaction, result) : result;
}

static int go_on(struct job *job);

/* Takes one interface after another through the stages, which end with NULL. Then comes `next`. */
static int begin_stages(struct transaction *transaction, change_stage *const *stages,
                        int (*next)(struct job *job)) {
    transaction->stages = stages;
    transaction->after_stages = next;
    transaction->position = transaction->stage = 0;
    transaction->progress = (struct stage_progress){0};
    return job_go_to(&transaction->job, go_on);
}

static int end(struct job *job) {
    return transaction_end((struct transaction *)job, job->result);
}

static int roll_back(struct transaction *transaction, int result) {
    static change_stage *const stages[] = {apply_cancel, apply_unpin, NULL};
    transaction->job.result = result;
    return begin_stages(transaction, stages, end);
}

static int go_on(struct job *job) {
    struct transaction *transaction = (struct transaction *)job;
    if (transaction->position == transaction->count)
        return transaction->after_stages(job);
    const int r = transaction->stages[transaction->stage](
        transaction, &transaction->changes[transaction->position]);
    if (r != 0)
        return r < 0 ? roll_back(transaction, r) : r;
    transaction->progress = (struct stage_progress){0};
    if (!transaction->stages[++transaction->stage]) {
        transaction->stage = 0;
        transaction->position++;
    }
    return JOB_GO_ON;
}

static int merge_holds(struct job *job) {
    struct transaction *transaction = (struct transaction *)job;
    const bool more = transaction->client &&
                      client_holds_merge_some(transaction->client, false, job->engine->slice_size);
    return more ? JOB_GO_ON : transaction_end(transaction, 0);
}

static int note_client_holds(struct job *job) {
    struct transaction *transaction = (struct transaction *)job;
    if (transaction->client && transaction->groups)
        client_holds_toggle(transaction->client,
                            transaction->times > 0 ? &transaction->toggled : transaction->groups);
    return job_go_to(job, merge_holds);
}

/* From here on nothing can fail. */
static int apply(struct transaction *transaction) {
    static change_stage *const stages[] = {apply_interim_protocol,
                                           apply_add_deliveries,
                                           apply_interim_delivery,
                                           apply_add,
                                           apply_drop_leaves,
                                           apply_release,
                                           apply_final_delivery,
                                           apply_release_deliveries,
                                           apply_settings,
                                           apply_unpin,
                                           NULL};
    struct engine *engine = transaction->job.engine;
    if (transaction->config && transaction->config != &engine->config) {
        config_clear(&engine->config);
        engine->config = *transaction->config;
        *transaction->config = CONFIG_EMPTY;
    }
    return begin_stages(transaction, stages, note_client_holds);
}

/* Nothing but the state file remembers a runtime hold, so it must be saved before it is made. */
static int save(struct job *job) {
    struct transaction *transaction = (struct transaction *)job;
    struct state_log *log = &job->engine->state_log;
    if (!apply_saves_first(transaction) || transaction->joins + transaction->leaves == 0)
        return apply(transaction);
    const enum record_type type =
        transaction->all_of ? STATE_LEAVE_ALL
                            : state_log_type_of(transaction->holder, transaction->times > 0);
    const int r = state_log_append_part(
        log, state_log_record(transaction->interface, type, 1, transaction->groups),
        &transaction->progress.saving);
    if (r < 0)
        return roll_back(transaction, FAIL(&job->error, -EIO,
                                           "cannot save it in %s/state: %s; nothing was changed",
                                           log->file.directory, strerror(-r)));
    return r > 0 ? JOB_GO_ON : apply(transaction);
}

static int reserve(struct job *job) {
    static change_stage *const stages[] = {apply_pin, apply_reserve, NULL};
    struct transaction *transaction = (struct transaction *)job;
    if (transaction->client && transaction->groups && client_holds_reserve(transaction->client) < 0)
        return transaction_end(transaction, FAIL_MEMORY(&job->error));
    return begin_stages(transaction, stages, save);
}

int transaction_commit(struct job *job) {
    static change_stage *const stages[] = {survey_resolve_again, limits_count_sources,
                                           limits_check_sources, NULL};
    struct transaction *transaction = (struct transaction *)job;
    const int r = limits_check(transaction);
    return r < 0 ? transaction_end(transaction, r) : begin_stages(transaction, stages, reserve);
}

int transaction_survey(struct transaction *transaction, int (*next)(struct job *job)) {
    static change_stage *const stages[] = {survey_resolve,          survey_joins,
                                           survey_added_deliveries, survey_released_deliveries,
                                           survey_leaves,           NULL};
    const struct engine *engine = transaction->job.engine;
    transaction->joins = transaction->leaves = transaction->begun = transaction->ended = 0;
    int r = transaction->interface[0]
                ? transaction_add_name(transaction, transaction->interface, false)
                : 0;
    for (size_t i = 0;
         r == 0 && !transaction->interface[0] && !transaction->config && i < engine->iface_count;
         i++)
        r = transaction_add_name(transaction, engine->ifaces[i]->name, false);
    return r < 0 ? transaction_end(transaction, r) : begin_stages(transaction, stages, next);
}

int transaction_run_silently(struct engine *engine, struct transaction *transaction,
                             uint64_t now_ms) {
    transaction->job = (struct job){.engine = engine, .now_ms = now_ms};
    transaction->is_silent = true;
    int r = transaction_survey(transaction, transaction_commit);
    while (r > 0)
        r = transaction->job.step(&transaction->job);
    return r;
}

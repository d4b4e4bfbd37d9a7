#include "igmphd/engine/reapply_config.h"

#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/reconfigure.h"
#include "lib/base/clock.h"

enum {
    ROOM_DELAY_MS = 100, /* so that many small leaves lead to one new try */
    RETRY_MS = 1000,
    NAMES_MAX = 64, /* with more than these waiting, all names are looked at */
};

struct config_reapply {
    struct transaction transaction;
    struct engine_observer observer;
    struct task task;
    char names[NAMES_MAX][IF_NAMESIZE];
    size_t name_count;
    bool all, partial; /* to look at: all names, or the partly configured interfaces */
};

static int conclude(struct transaction *transaction, int result) {
    struct config_reapply *reapply = (struct config_reapply *)transaction;
    struct engine *engine = transaction->job.engine;
    if (result < 0 && engine->phase == PHASE_RUNNING &&
        log_limit_allows(&engine->log_limit, clock_now_ms()))
        log_write(LOG_ERR, LOG_ABOUT(CONFIG, NULL),
                  "cannot apply the configuration to a link: %s; trying again",
                  transaction->job.error.text);
    reapply->all |= result < 0;
    if (reapply->all || reapply->partial || reapply->name_count > 0)
        task_schedule(&reapply->task, clock_now_ms() + (result < 0         ? RETRY_MS
                                                        : reapply->partial ? ROOM_DELAY_MS
                                                                           : 0));
    return result;
}

static int gather_names(struct job *job) {
    struct config_reapply *reapply = (struct config_reapply *)job;
    struct transaction *transaction = &reapply->transaction;
    const struct engine *engine = job->engine;
    int r = reapply->all ? reconfigure_add_all(transaction, true) : 0;
    for (size_t i = 0; r == 0 && i < reapply->name_count; i++)
        r = reconfigure_add_name(transaction, reapply->names[i], true);
    for (size_t i = 0; r == 0 && reapply->partial && i < engine->iface_count; i++)
        if (iface_is_partial(engine->ifaces[i]))
            r = reconfigure_add_name(transaction, engine->ifaces[i]->name, true);
    reapply->name_count = 0;
    reapply->all = reapply->partial = false;
    return reconfigure_apply(transaction, r);
}

static void begin(struct config_reapply *reapply) {
    struct job *job = &reapply->transaction.job;
    if (job->engine->phase != PHASE_RUNNING)
        return;
    if (!job->is_queued)
        jobs_add(job->engine, job, gather_names);
    else if (!job->step) /* it is past the step that would have looked again */
        task_schedule(&reapply->task, clock_now_ms() + 1);
}

TASK_CALLBACK(on_time, begin)

void reapply_config_name(struct engine *engine, const char *name) {
    struct config_reapply *reapply = engine->reapply;
    const struct iface *iface = ifaces_find(engine, name);
    const bool active = config_activates(&engine->config, iface_target(engine, name));
    /* A job that is under way may be about to change either of the two. */
    if (!reapply || (jobs_are_done(engine) && active == (iface && iface->configured)))
        return;
    if (reapply->name_count < NAMES_MAX)
        snprintf(reapply->names[reapply->name_count++], IF_NAMESIZE, "%s", name);
    else
        reapply->all = true;
    begin(reapply);
}

void reapply_config_all(struct engine *engine) {
    if (!engine->reapply)
        return;
    engine->reapply->all = true;
    begin(engine->reapply);
}

static void on_event(void *context, const struct engine_event *event) {
    struct config_reapply *reapply = context;
    const struct engine *engine = reapply->transaction.job.engine;
    if (event->kind != EVENT_HOLDS || event->holds.joined || reapply->partial)
        return;
    for (size_t i = 0; i < engine->iface_count; i++)
        reapply->partial |= iface_is_partial(engine->ifaces[i]);
    if (reapply->partial && !task_is_scheduled(&reapply->task))
        task_schedule(&reapply->task, clock_now_ms() + ROOM_DELAY_MS);
}

int reapply_config_start(struct engine *engine, struct error *error) {
    struct config_reapply *reapply = calloc(1, sizeof(*reapply));
    if (!reapply)
        return FAIL_MEMORY(error);

    task_init(&reapply->task, &engine->tasks, on_time, reapply);
    engine->reapply = reapply;
    reapply->transaction =
        (struct transaction){.job.engine = engine, .config = &engine->config, .conclude = conclude};
    reapply->observer = (struct engine_observer){on_event, reapply};
    events_subscribe(&engine->observers, &reapply->observer);
    reapply->all = true;
    begin(reapply);
    jobs_finish(engine);
    *error = reapply->transaction.job.error;
    return reapply->transaction.job.result;
}

void reapply_config_stop(struct engine *engine) {
    if (!engine->reapply)
        return;
    events_unsubscribe(&engine->observers, &engine->reapply->observer);
    task_clear(&engine->reapply->task);
    free(engine->reapply);
    engine->reapply = NULL;
}

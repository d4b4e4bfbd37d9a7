#include "igmphd/engine/reload.h"

#include "igmphd/engine/list_parser.h"
#include "igmphd/link/filter_snapshot.h"
#include "lib/base/clock.h"
#include "lib/config/accepted.h"
#include "lib/config/review.h"

#include <inttypes.h>
#include <malloc.h>

#define RELOAD_AGAIN_MS 1000

void reload_keep_copy(struct engine *engine, int copy_result) {
    accepted_conclude(engine->state_log.file.directory_fd, true);
    if (copy_result < 0)
        log_write(LOG_WARNING, LOG_ABOUT(CONFIG, NULL),
                  "cannot keep a copy of the configuration in %s: %s; a restart needs the files to "
                  "be right",
                  engine->state_log.file.directory, strerror(-copy_result));
}

static int conclude(struct transaction *transaction, int result) {
    struct reload *reload = (struct reload *)transaction;
    struct engine *engine = transaction->job.engine;
    struct error *error = &transaction->job.error;
    const struct log_fields fields = {.kind = LOG_KIND_CONFIG, .caller = transaction->caller};
    config_clear(&reload->config);
    malloc_trim(0); /* what reading long lists took is in the midst of the heap */
    const bool tries_again = result == JOIN_FILE_NO_PARSER;
    task_schedule(&engine->reload_task, tries_again ? clock_now_ms() + RELOAD_AGAIN_MS : NEVER_MS);
    if (result < 0) {
        accepted_conclude(engine->state_log.file.directory_fd, false);
        error_append(error, "; the running configuration stays%s",
                     tries_again ? " until igmphd has tried again" : "");
        if (transaction->caller || !tries_again ||
            log_limit_allows(&engine->log_limit, clock_now_ms()))
            log_write(LOG_ERR, &fields, "reload refused: %s", error->text);
        return result;
    }
    reload_keep_copy(engine, reload->copy_result);
    engine->config_error.text[0] = '\0';
    filter_snapshot_audit_soon(&engine->manager);
    for (size_t i = 0; i < engine->config.notes.count; i++)
        log_write(LOG_NOTICE, &fields, "%s", engine->config.notes.all[i]);
    log_write(LOG_INFO, &fields, "reloaded: %" PRIu64 " joined, %" PRIu64 " left",
              transaction->joins, transaction->leaves);
    events_emit(&engine->observers, &(struct engine_event){.kind = EVENT_RECONFIGURED});
    return 0;
}

/* In a thread, since files can be long or slow. It reads nothing of the engine that can change. */
static void *read_files(void *context) {
    struct reload *reload = context;
    struct job *job = &reload->transaction.job;
    reload->read_result =
        list_parser_load_config(&reload->config, job->engine->config_path, &job->error);
    if (reload->read_result < 0)
        return NULL;
    review_links(&reload->config);
    review_changes(&reload->config, &job->engine->config); /* which only a job can replace */
    reload->copy_result =
        accepted_prepare(job->engine->state_log.file.directory_fd, &reload->config);
    return NULL;
}

static int await_files(struct job *job) {
    struct reload *reload = (struct reload *)job;
    if (!thread_poll(&reload->reading, read_files, reload, true))
        return JOB_WAIT;
    const int r = reload->read_result;
    return reconfigure_apply(&reload->transaction,
                             r < 0 ? r : reconfigure_add_all(&reload->transaction, false));
}

void reload_begin(struct engine *engine, struct reload *reload) {
    reload->config = CONFIG_EMPTY;
    reload->transaction.config = &reload->config;
    reload->transaction.conclude = conclude;
    jobs_add(engine, &reload->transaction.job, await_files);
}

static void on_retried(struct job *job) {
    free(job);
}

void reload_again(struct engine *engine) {
    struct reload *reload = engine->phase == PHASE_RUNNING ? calloc(1, sizeof(*reload)) : NULL;
    if (!reload) {
        task_schedule(&engine->reload_task, clock_now_ms() + RELOAD_AGAIN_MS);
        return;
    }
    reload->transaction.job.done = on_retried;
    reload_begin(engine, reload);
}

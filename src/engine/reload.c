#include "engine/reload.h"

#include "base/thread.h"
#include "config/accepted.h"
#include "config/review.h"
#include "port/filter_snapshot.h"

#include <inttypes.h>
#include <string.h>

void reload_keep_copy(struct engine *engine, int copy_result) {
    accepted_conclude(engine->state_log.file.directory_fd, true);
    if (copy_result < 0)
        log_write(LOG_WARNING, LOG_ABOUT(CONFIG, NULL),
                  "cannot keep a copy of the configuration in %s: %s; a restart needs the files to "
                  "be right",
                  engine->state_log.file.directory, strerror(-copy_result));
}

static int conclude(struct reconfiguration *reconfiguration, int result) {
    struct reload *reload = (struct reload *)reconfiguration;
    struct engine *engine = reconfiguration->job.engine;
    struct error *error = &reconfiguration->job.error;
    const struct log_fields fields = {.kind = LOG_KIND_CONFIG, .caller = reconfiguration->caller};
    config_clear(&reload->config);
    if (result < 0) {
        accepted_conclude(engine->state_log.file.directory_fd, false);
        error_append(error, "; the running configuration stays");
        log_write(LOG_ERR, &fields, "reload refused: %s", error->text);
        return result;
    }
    reload_keep_copy(engine, reload->copy_result);
    engine->config_error.text[0] = '\0';
    filter_snapshot_audit_soon(&engine->ports);
    for (size_t i = 0; i < engine->config.notes.count; i++)
        log_write(LOG_NOTICE, &fields, "%s", engine->config.notes.all[i]);
    log_write(LOG_INFO, &fields, "reloaded: %" PRIu64 " joined, %" PRIu64 " left",
              reconfiguration->joined, reconfiguration->left);
    events_emit(&engine->observers, &(struct engine_event){.kind = EVENT_RECONFIGURED});
    return 0;
}

/* In a thread, since files can be long or slow. It reads nothing of the engine that can change. */
static void *read_files(void *context) {
    struct reload *reload = context;
    struct job *job = &reload->reconfiguration.job;
    reload->read_result = config_load(&reload->config, job->engine->config_path, &job->error);
    if (reload->read_result < 0)
        return NULL;
    review_links(&reload->config);
    review_changes(&reload->config, &job->engine->config); /* which only a job can replace */
    reload->copy_result =
        accepted_prepare(job->engine->state_log.file.directory_fd, &reload->config);
    return NULL;
}

static int apply(struct reload *reload) {
    const int r = reload->read_result;
    return reconfigure_apply(&reload->reconfiguration,
                             r < 0 ? r : reconfigure_add_all(&reload->reconfiguration, false));
}

static int await_files(struct job *job) {
    struct reload *reload = (struct reload *)job;
    return pthread_tryjoin_np(reload->reader, NULL) == 0 ? apply(reload) : JOB_WAIT;
}

static int start(struct job *job) {
    struct reload *reload = (struct reload *)job;
    if (thread_start(&reload->reader, read_files, reload) == 0)
        return job_go_to(job, await_files);
    read_files(reload);
    return apply(reload);
}

void reload_begin(struct engine *engine, struct reload *reload) {
    config_init(&reload->config);
    reload->reconfiguration.config = &reload->config;
    reload->reconfiguration.conclude = conclude;
    jobs_add(engine, &reload->reconfiguration.job, start);
}

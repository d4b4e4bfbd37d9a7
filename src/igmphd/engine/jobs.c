#include "igmphd/engine/jobs.h"

#include "igmphd/engine/compaction.h"
#include "lib/base/clock.h"

#include <poll.h>

bool jobs_are_done(const struct engine *engine) {
    return TAILQ_EMPTY(&engine->jobs) && !engine->state_log.compaction;
}

/* The state file is compacted between jobs, when nothing is half applied. */
static int advance(struct engine *engine, uint64_t now_ms) {
    struct job *job = TAILQ_FIRST(&engine->jobs);
    if (engine->state_log.compaction) {
        compaction_continue(engine);
    } else if (!job->has_begun) {
        job->has_begun = true;
        if (engine->state_log.file.fd < 0)
            compaction_begin_if_due(engine);
    } else if (job->step) {
        job->now_ms = now_ms;
        engine->changes++;
        const int r = job->step(job);
        if (r > 0)
            return r;
        job->step = NULL;
        job->result = r;
        compaction_begin_if_due(engine);
    } else {
        TAILQ_REMOVE(&engine->jobs, job, siblings);
        job->is_queued = false;
        if (job->done)
            job->done(job);
    }
    return JOB_GO_ON;
}

/* Smaller slices make shorter turns, down to one step in each. */
static int run_some(struct engine *engine) {
    uint64_t now_ns = clock_now_ns();
    const uint64_t until_ns =
        now_ns + (uint64_t)TASK_SLICE_NS * (engine->slice_size - 1) / SLICE_SIZE_MAX;
    int r = JOB_GO_ON;
    engine->in_job = true;
    for (; !jobs_are_done(engine) && r == JOB_GO_ON && now_ns <= until_ns; now_ns = clock_now_ns())
        r = advance(engine, now_ns / 1000000);
    engine->in_job = false;
    if (!jobs_are_done(engine))
        task_schedule(&engine->job_task, r == JOB_WAIT ? clock_now_ms() + 1 : 0);
    return r;
}

TASK_CALLBACK(on_turn, run_some)

int jobs_start(struct engine *engine) {
    task_init(&engine->job_task, &engine->tasks, on_turn, engine);
    const int r = group_set_reserve(&engine->found, engine->slice_size);
    return r < 0 ? r : group_set_reserve(&engine->rest, engine->slice_size);
}

void jobs_add(struct engine *engine, struct job *job, int (*step)(struct job *job)) {
    const bool was_idle = jobs_are_done(engine) && !engine->in_job;
    job->engine = engine;
    job->is_queued = true;
    job->has_begun = false;
    job_go_to(job, step);
    TAILQ_INSERT_TAIL(&engine->jobs, job, siblings);
    if (was_idle)
        run_some(engine);
}

void jobs_tidy(struct engine *engine) {
    if (!jobs_are_done(engine))
        return;
    compaction_begin_if_due(engine);
    if (engine->state_log.compaction)
        task_schedule(&engine->job_task, 0);
}

void jobs_finish(struct engine *engine) {
    while (!jobs_are_done(engine))
        if (run_some(engine) == JOB_WAIT)
            poll(NULL, 0, 1);
}

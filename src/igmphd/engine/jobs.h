/*
 * Changes of the memberships. They are made one after another, so that each is checked against a
 * state that stays as it is, and in short steps, so that a large one does not hold up the loop.
 */
#pragma once

#include "igmphd/engine/interfaces/engine_state.h"

/* What a step returns, besides 0 for success and a negative errno. */
enum {
    JOB_GO_ON = 1,
    JOB_WAIT = 2, /* for another thread */
};

struct job {
    TAILQ_ENTRY(job) siblings;
    struct engine *engine;
    int (*step)(struct job *job);  /* NULL once it has its result */
    void (*done)(struct job *job); /* may free the job, and add others; may be NULL */
    void *context;                 /* for `done` */
    uint64_t now_ms;               /* at the start of the step */
    bool is_queued, has_begun;
    int result;
    struct error error;
};

/* Sets up the empty queue. */
int jobs_start(struct engine *engine);

/* Queues a job that starts with `step`. A small job is usually done when this returns. */
void jobs_add(struct engine *engine, struct job *job, int (*step)(struct job *job));

/* Makes `step` the next. For `return job_go_to(...)`. */
static inline int job_go_to(struct job *job, int (*step)(struct job *job)) {
    job->step = step;
    return JOB_GO_ON;
}

/* Has the state file compacted, if that is due and no job is going to see to it. */
void jobs_tidy(struct engine *engine);

/* True if there is nothing to do. */
bool jobs_are_done(const struct engine *engine);

/* Does all that there is to do, without returning to the loop. */
void jobs_finish(struct engine *engine);

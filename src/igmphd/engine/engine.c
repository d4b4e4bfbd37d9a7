#include "igmphd/engine/engine.h"

#include "igmphd/engine/interfaces/iface_link.h"
#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/link_events.h"
#include "igmphd/engine/reapply_config.h"
#include "igmphd/engine/reload.h"
#include "igmphd/engine/replay.h"
#include "igmphd/engine/request.h"
#include "lib/base/clock.h"
#include "lib/config/accepted.h"

#include <sys/resource.h>

enum {
    UNCLAIMED_MS = 5000, /* as long as igmphctl tries to reconnect */
    FINISHING_MS = 1000,
    LEAVING_MS = 1000,
    LEAVING_ALL_MS = 30000,
    CLEANING_MS = 25000,
};

static int save_claims(void *context, int index, const struct group_set *claims) {
    struct engine *engine = context;
    return state_log_append(&engine->state_log,
                            (struct record){STATE_FILTER, (uint32_t)index, .groups = claims});
}

static void on_link_settled(void *context) {
    struct engine *engine = context;
    jobs_tidy(engine);
    events_emit(&engine->observers, &(struct engine_event){.kind = EVENT_SETTLED});
}

void engine_init(struct engine *engine, const char *config_path, const char *directory,
                 int directory_fd) {
    *engine = (struct engine){.config_path = config_path,
                              .config = CONFIG_EMPTY,
                              .slice_size = SLICE_SIZE_MAX,
                              .state_log.file = {directory, directory_fd, .fd = -1}};
    TAILQ_INIT(&engine->jobs);
    link_manager_init(&engine->manager,
                      &(struct link_callbacks){save_claims, on_link_settled, engine});
}

/* Each socket holds 20 memberships by default, and clients may take a quarter of them all. */
static void set_delivery_limits(struct engine *engine) {
    struct rlimit descriptors = {0};
    getrlimit(RLIMIT_NOFILE, &descriptors);
    engine->manager.pool.sockets_left = (size_t)MIN(descriptors.rlim_cur, 1U << 20) * 5 / 8;
    engine->delivered_max = MIN(engine->manager.pool.sockets_left * 20, DELIVERED_MAX);
}

static void on_unclaimed_released(struct job *job) {
    if (job->result < 0)
        task_schedule(&job->engine->unclaimed_task, clock_now_ms() + UNCLAIMED_MS);
    free(job);
}

static void end_unclaimed(struct engine *engine) {
    struct transaction *transaction = calloc(1, sizeof(*transaction));
    if (!transaction) {
        task_schedule(&engine->unclaimed_task, clock_now_ms() + UNCLAIMED_MS);
        return;
    }
    transaction->job.done = on_unclaimed_released;
    request_leave_unclaimed(engine, transaction);
}

TASK_CALLBACK(on_unclaimed_time, end_unclaimed)
TASK_CALLBACK(on_reload_time, reload_again)

/* The state file is not told. With one interface at a time it needs no memory, and cannot fail. */
static void forget_holds(struct engine *engine, unsigned holders) {
    for (size_t i = engine->iface_count; i-- > 0;) {
        struct transaction transaction = {.scope = GROUP_SET_ALL, .all_of = holders};
        memcpy(transaction.interface, engine->ifaces[i]->name, IF_NAMESIZE);
        transaction_run_silently(engine, &transaction, clock_now_ms());
    }
}

/*
 * A successor first takes up the links with all that was held, so that it knows what the inherited
 * sockets hold, and can send the leaves for what it does not keep. After a stop there is no need.
 */
static void resume(struct engine *engine, bool taking_over) {
    const bool had_clients = engine->state_log.has_clients;
    for (size_t i = 0; i < engine->iface_count; i++)
        holds_inherit(&engine->ifaces[i]->host);
    if (had_clients && !taking_over)
        forget_holds(engine, HOLDERS_UNCLAIMED);
    engine->phase = PHASE_RUNNING;
    for (size_t i = 0; taking_over && i < engine->iface_count; i++)
        iface_update_link(engine->ifaces[i], NOTICE_NONE);
    engine->manager.pool.inherited = false;
    engine->state_log.incomplete = had_clients; /* no record says what has become of their holds */
    if (taking_over && had_clients)
        task_schedule(&engine->unclaimed_task, clock_now_ms() + UNCLAIMED_MS);
}

/* The saved holds come first, so that a configuration cannot take their room within the limits. */
int engine_start(struct engine *engine, struct event_base *base, struct config *config,
                 const struct stored_fds *stored, struct error *error) {
    engine->base = base;
    engine->config = *config;
    *config = CONFIG_EMPTY;
    set_delivery_limits(engine);
    tasks_init(&engine->tasks, base);
    task_init(&engine->unclaimed_task, &engine->tasks, on_unclaimed_time, engine);
    task_init(&engine->reload_task, &engine->tasks, on_reload_time, engine);
    if (jobs_start(engine) < 0 ||
        link_manager_start(&engine->manager, base, &engine->tasks, stored) < 0)
        return FAIL(error, -ENOMEM, "out of memory or descriptors");

    int r = link_events_start(engine, error);
    if (r == 0)
        r = replay_state_file(engine, error);
    if (r < 0)
        return r;
    engine->manager.ioctl_fd = links_fd(&engine->links);
    engine->manager.foreign_joins.guests.links = &engine->links;
    if (link_manager_inherit_delivery(&engine->manager, &engine->links) < 0)
        return FAIL_MEMORY(error);
    resume(engine, stored && stored->inherited);
    r = reapply_config_start(engine, error);
    if (r < 0)
        return r;
    reload_keep_copy(engine,
                     accepted_prepare(engine->state_log.file.directory_fd, &engine->config));
    /* Only now is it known which inherited filter entries are still wanted. */
    link_manager_run(&engine->manager);
    return 0;
}

static void enter(struct engine *engine, enum phase phase, uint64_t at_most_ms) {
    engine->phase = phase;
    engine->phase_ends_ms = clock_now_ms() + at_most_ms;
}

void engine_stop(struct engine *engine, enum stop stop) {
    engine->stop = stop;
    enter(engine, PHASE_FINISHING, FINISHING_MS);
}

static bool owes_leaves(const struct engine *engine) {
    for (size_t i = 0; i < engine->iface_count; i++)
        if (host_owes_leaves(&engine->ifaces[i]->host))
            return true;
    return false;
}

static bool phase_is_over(const struct engine *engine, bool done) {
    return done || clock_now_ms() >= engine->phase_ends_ms;
}

bool engine_continue_stopping(struct engine *engine) {
    if (engine->phase == PHASE_FINISHING && engine->stop == STOP_HAND_OVER) {
        /* A takeover of our own that has not ended is simply left to the successor. */
        const bool settled = engine->manager.takeover != TAKEOVER_NONE ||
                             !link_manager_is_busy(&engine->manager, "");
        if (!phase_is_over(engine, jobs_are_done(engine) && settled && !owes_leaves(engine)))
            return false;
        link_manager_hand_over(&engine->manager);
        return true;
    }
    if (engine->phase == PHASE_FINISHING && jobs_are_done(engine)) {
        accepted_remove(engine->state_log.file.directory_fd);
        if (engine->stop == STOP_FOR_GOOD)
            forget_holds(engine, HOLDERS_ALL); /* the next start resumes them */
        enter(engine, PHASE_LEAVING, engine->stop == STOP_FOR_GOOD ? LEAVING_ALL_MS : LEAVING_MS);
    }
    if (engine->phase == PHASE_LEAVING && phase_is_over(engine, !owes_leaves(engine))) {
        enter(engine, PHASE_CLEANING, CLEANING_MS);
        link_manager_begin_cleaning(&engine->manager);
        for (size_t i = 0; i < engine->iface_count; i++)
            iface_release_link(engine->ifaces[i]);
    }
    if (engine->phase != PHASE_CLEANING ||
        !phase_is_over(engine, link_manager_is_clean(&engine->manager)))
        return false;
    link_manager_end_delivery(&engine->manager);
    return true;
}

void engine_clear(struct engine *engine) {
    engine->phase = PHASE_CLEANING;
    jobs_finish(engine);
    reapply_config_stop(engine);
    for (size_t i = 0; i < engine->iface_count; i++)
        engine->ifaces[i]->managed = NULL;
    link_manager_clear(&engine->manager);
    while (engine->iface_count > 0)
        ifaces_free(engine->ifaces[engine->iface_count - 1]);
    free(engine->ifaces);
    link_events_stop(engine);
    task_clear(&engine->unclaimed_task);
    task_clear(&engine->reload_task);
    task_clear(&engine->job_task);
    group_set_clear(&engine->found);
    group_set_clear(&engine->rest);
    tasks_clear(&engine->tasks);
    util_close(&engine->state_log.file.fd);
    config_clear(&engine->config);
}

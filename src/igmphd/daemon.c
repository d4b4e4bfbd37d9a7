#include "igmphd/daemon.h"

#include "lib/base/clock.h"

#define STOP_POLL_MS 2

void daemon_init(struct daemon *daemon, const char *config_path, const char *directory,
                 int directory_fd) {
    *daemon = (struct daemon){0};
    engine_init(&daemon->engine, config_path, directory, directory_fd);
    checker_init(&daemon->checker, &daemon->engine.observers);
}

static void continue_stopping(struct daemon *daemon) {
    if (engine_continue_stopping(&daemon->engine))
        event_base_loopbreak(daemon->base);
    else
        task_schedule(&daemon->stop_task, clock_now_ms() + STOP_POLL_MS);
}

TASK_CALLBACK(on_stop_time, continue_stopping)

/* For a handover the clients are served to the last, and keep their holds. */
void daemon_stop(struct daemon *daemon, enum stop stop) {
    engine_stop(&daemon->engine, stop);
    if (stop != STOP_HAND_OVER)
        control_close(&daemon->control, false);
    continue_stopping(daemon);
}

static struct event_base *new_loop(void) {
    struct event_config *options = event_config_new();
    if (!options)
        return NULL;
    event_config_set_flag(options, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME |
                                       EVENT_BASE_FLAG_IGNORE_ENV);
    struct event_base *base = event_base_new_with_config(options);
    event_config_free(options);
    return base;
}

int daemon_start(struct daemon *daemon, struct config *config, int listen_fd,
                 const struct stored_fds *stored, struct error *error) {
    daemon->base = new_loop();
    if (!daemon->base)
        return FAIL(error, -EIO, "cannot make the event loop: %s", strerror(errno));
    const int r = engine_start(&daemon->engine, daemon->base, config, stored, error);
    task_init(&daemon->stop_task, &daemon->engine.tasks, on_stop_time, daemon);
    if (r == 0 && control_open(&daemon->control, &daemon->engine, &daemon->checker, listen_fd) < 0)
        return FAIL_MEMORY(error);
    return r;
}

void daemon_clear(struct daemon *daemon) {
    control_close(&daemon->control, daemon->engine.stop == STOP_HAND_OVER);
    task_clear(&daemon->stop_task);
    engine_clear(&daemon->engine);
    if (daemon->base)
        event_base_free(daemon->base);
}

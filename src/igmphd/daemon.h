/* The daemon as a whole: the event loop, and the parts that run on it. */
#pragma once

#include "igmphd/control/control.h"
#include "igmphd/engine/engine.h"

struct daemon {
    struct event_base *base;
    struct task stop_task;
    struct engine engine;
    struct checker checker;
    struct control control;
};

/* Sets up a daemon that daemon_clear() accepts. `directory_fd` stays the caller's. */
void daemon_init(struct daemon *daemon, const char *config_path, const char *directory,
                 int directory_fd);

/* Applies `config`, which it empties, restores the state, takes up the links and serves. */
int daemon_start(struct daemon *daemon, struct config *config, int listen_fd,
                 const struct stored_fds *stored, struct error *error);

/* Stops the engine, and then ends the event loop. */
void daemon_stop(struct daemon *daemon, enum stop stop);

/* Frees everything. Links are left as they are. */
void daemon_clear(struct daemon *daemon);

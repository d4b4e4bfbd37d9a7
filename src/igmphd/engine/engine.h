/* The engine keeps interfaces and their memberships. This starts and stops it. */
#pragma once

#include "igmphd/engine/interfaces/engine_state.h"

/* Sets up an engine that engine_clear() accepts. `directory_fd` stays the caller's. */
void engine_init(struct engine *engine, const char *config_path, const char *directory,
                 int directory_fd);

/* Applies `config`, which it empties, restores the state and takes up the links. */
int engine_start(struct engine *engine, struct event_base *base, struct config *config,
                 const struct stored_fds *stored, struct error *error);

/* Begins to stop. */
void engine_stop(struct engine *engine, enum stop stop);

/* Moves a stop on, and returns true once it is complete. Call it often, with the loop running. */
bool engine_continue_stopping(struct engine *engine);

/* Frees everything. Links are left as they are. */
void engine_clear(struct engine *engine);

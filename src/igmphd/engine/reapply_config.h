/*
 * Keeps the running configuration applied as links come and go. An interface for which the limits
 * have no room gets what fits, and the rest as soon as there is room.
 */
#pragma once

#include "igmphd/engine/interfaces/engine_state.h"

/* Applies the running configuration to every interface, without returning to the loop. */
int reapply_config_start(struct engine *engine, struct error *error);

/* Applies or withdraws glob sections after a link has taken or lost this name. */
void reapply_config_name(struct engine *engine, const char *name);

/* Applies the configuration to every interface again, as after a change of alternative names. */
void reapply_config_all(struct engine *engine);

/* Frees what reapply_config_start() made. No job may be left. */
void reapply_config_stop(struct engine *engine);

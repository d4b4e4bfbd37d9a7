/* Reads the configuration files again, applies them and logs the outcome. */
#pragma once

#include "igmphd/engine/reconfigure.h"

struct reload {
    struct transaction transaction;
    struct config config;
    struct background reading;
    int read_result, copy_result;
};

/* Starts a reload. The caller has set job.done and `caller`, and zeroed the rest. */
void reload_begin(struct engine *engine, struct reload *reload);

/* Keeps the copy that accepted_prepare() wrote, with this result, for a successor. */
void reload_keep_copy(struct engine *engine, int copy_result);

/* Starts a reload that nobody waits for, after the parser of lists could not be started. */
void reload_again(struct engine *engine);

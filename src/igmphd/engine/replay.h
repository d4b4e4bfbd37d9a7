/* Rebuilds the holds, the settings and the filter claims from the state file. */
#pragma once

#include "igmphd/engine/interfaces/engine_state.h"

/* Applies every record, while the engine starts. No link is touched. */
int replay_state_file(struct engine *engine, struct error *error);

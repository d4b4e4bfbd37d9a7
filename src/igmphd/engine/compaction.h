/* Rewrites a long state file with only the present holds and filter entries. */
#pragma once

#include "igmphd/engine/interfaces/engine_state.h"

/* Begins if the file is missing, incomplete or out of proportion. No change may be under way. */
void compaction_begin_if_due(struct engine *engine);

/* Does one step of a compaction that has begun. */
void compaction_continue(struct engine *engine);

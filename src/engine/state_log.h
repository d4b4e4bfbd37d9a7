/* Keeps the state file up to date with every hold, and with the filter entries that are ours. */
#pragma once

#include "engine/iface.h"

/* Where a record that is written in parts stands. Zeroed, nothing is written yet. */
struct saving {
    size_t ranges;     /* written so far */
    size_t start, end; /* of those parts in the file, if nothing else lies between */
};

/* Saves the next part of a change that is about to be made. Returns 1 while more remains. */
int state_log_add_part(struct engine *engine, const struct record *record, struct saving *saving);

/* Saves which filter entries of a link are ours. */
int state_log_add_claims(struct engine *engine, int index, const struct group_set *claims);

/* Saves a change that goes ahead even if that fails. The next compaction then makes up for it. */
void state_log_note(struct iface *iface, enum record_type type, const struct group_set *groups);

/* Saves, in the same way, the settings that a successor needs before it reads the configuration. */
void state_log_note_settings(struct iface *iface);

/* Begins to shorten the file if it has grown out of proportion. No change may be under way. */
void state_log_tidy(struct engine *engine);

/* Does one step of a compaction that has begun. */
void state_log_compact_some(struct engine *engine);

/* Rebuilds the holds and the filter claims from the file. No link is touched. */
int state_log_restore(struct engine *engine, struct error *error);

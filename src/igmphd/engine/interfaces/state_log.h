/* Appends changes to the state file, and keeps count of what reading it back would cost. */
#pragma once

#include "igmphd/engine/interfaces/iface.h"

/* Where a record that is written in parts stands. Zeroed, nothing is written yet. */
struct record_position {
    size_t ranges;     /* written so far */
    size_t start, end; /* of the parts in the file, if nothing else lies between */
};

/* Reading the file back takes time for its bytes, and for each membership that a record touches. */
static inline void state_log_charge(struct state_log *log, uint64_t memberships) {
    log->cost += 4 * memberships;
}

/* Returns the type of record that adds, or that releases, one hold of a kind. */
enum record_type state_log_type_of(enum holder holder, bool adds);

/* Returns a record about an interface. */
struct record state_log_record(const char name[IF_NAMESIZE], enum record_type type, uint32_t number,
                               const struct group_set *groups);

/* Returns the record that adds or releases `times` holds on each group. */
struct record state_log_holds_record(const char name[IF_NAMESIZE], enum holder holder, bool adds,
                                     uint32_t times, const struct group_set *groups);

/* Returns the record of the settings that a successor needs before it reads the configuration. */
struct record state_log_settings_of(const struct iface *iface);

/* Saves a record. */
int state_log_append(struct state_log *log, struct record record);

/* Saves a change that goes ahead even if that fails. The next compaction then makes up for it. */
void state_log_note(struct state_log *log, struct record record);

/* Notes in that way that each of the groups has got or lost one hold. */
void state_log_note_holds(struct iface *iface, enum holder holder, bool added,
                          const struct group_set *groups);

/* Saves the next part of a long record. Returns 1 while more remains. */
int state_log_append_part(struct state_log *log, struct record record,
                          struct record_position *saving);

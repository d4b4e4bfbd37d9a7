/* What the records of the state file mean for holds and settings. */
#pragma once

#include "engine/iface.h"

/* Returns the type of record that adds this kind of hold. */
enum record_type records_type_of(enum holder holder);

/* Returns what a type of record releases. */
enum release records_release_of(enum record_type type);

/* Returns the number of an interface's STATE_SETTINGS record. */
uint32_t records_settings_of(const struct iface *iface);

/* Applies a record while the engine starts. Returns -EBADMSG if it cannot be right. */
int replay_record(struct engine *engine, const struct record *record);

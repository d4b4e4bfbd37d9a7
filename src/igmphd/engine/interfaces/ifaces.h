/* The set of active interfaces. */
#pragma once

#include "igmphd/engine/interfaces/iface.h"

struct membership_totals {
    uint64_t members, delivered;
    uint64_t waiting; /* memberships whose link is not up */
    uint64_t leaves;  /* that wait to be sent */
};

/* Returns the active interface with this name, or NULL. */
struct iface *ifaces_find(const struct engine *engine, const char *name);

/* Returns the position in engine->ifaces of the first name that is not below `name`. */
size_t ifaces_position(const struct engine *engine, const char *name);

/* Returns the position of the first name that is above `name`. */
size_t ifaces_position_after(const struct engine *engine, const char *name);

/* Returns the settings that an interface starts with. */
struct settings ifaces_fresh_settings(const struct engine *engine, const char *name);

/* Finds or makes an interface. A new one lasts until it wakes and is not needed. */
int ifaces_get(struct engine *engine, const char *name, struct iface **out, struct error *error);

/* Has an interface, or with "" all, listen for a monitor. Makes it active if need be. */
int ifaces_add_monitor(struct engine *engine, const char *name, struct error *error);

/* Undoes that. */
void ifaces_remove_monitor(struct engine *engine, const char *name);

/* Ends a transaction's work on an interface, and has its link catch up. May free it. */
void ifaces_unpin(struct iface *iface);

/* Frees an interface. Its managed link then cleans up by itself. */
void ifaces_free(struct iface *iface);

/* Counts the memberships of all interfaces, apart from 224.0.0.1. */
struct membership_totals ifaces_totals(const struct engine *engine);

/* Live events for Monitor calls. With no monitor, or a slow one, they cost next to nothing. */
#pragma once

#include "daemon/iface.h"

/* Tells of a query or a report from the link. Other frames make no event. */
void monitor_received(const struct iface *iface, enum verdict verdict,
                      const struct message *message, bool suppressed);

/* Tells of reports and leaves that were sent. */
void monitor_sent(const struct iface *iface, const struct outgoing *sent, size_t count);

/* Tells of holds that were added or released, with one event per range. */
void monitor_holds(const struct iface *iface, const struct group_set *groups, bool joined,
                   const char *holder);

/* Tells of a change of the link. */
void monitor_link(const struct iface *iface, const char *detail);

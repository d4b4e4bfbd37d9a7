/* Tells of a fallback to an older version of IGMP, and remembers it for the next daemon. */
#pragma once

#include "igmphd/engine/interfaces/iface.h"

/* Takes up what an earlier daemon heard on the link, before the first report is made there. */
void fallback_restore(struct iface *iface, const struct link *link);

/* Logs and saves a fallback that has begun, goes on or has ended. Returns when it will end. */
uint64_t fallback_update(struct iface *iface);

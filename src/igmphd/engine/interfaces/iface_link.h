/* Keeps an interface on whichever link has its name, and reports again after every change. */
#pragma once

#include "igmphd/engine/interfaces/iface.h"

/* Catches up with the link of this name. A notice reports everything again. */
void iface_update_link(struct iface *iface, enum link_notice notice);

/* Gives up the managed link, if there is one. */
void iface_release_link(struct iface *iface);

/* Frees a managed link whose link has gone, and takes its interface offline. */
void iface_abandon_link(struct managed_link *managed);

/* Keeps an interface on whichever link has its name, and reports again after every change. */
#pragma once

#include "igmphd/engine/interfaces/iface.h"

/* Catches up with the link of this name. A notice reports everything again. */
void iface_update_link(struct iface *iface, enum link_notice notice);

/* Gives up the port, if there is one. */
void iface_let_go(struct iface *iface);

/* Frees a port whose link has gone, and takes its interface offline. */
void iface_abandon_port(struct port *port);

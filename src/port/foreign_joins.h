/* Finds out which groups other programs on this host have joined through the kernel. */
#pragma once

#include "port/port.h"

/* Brings port->foreign_joins up to date for all ports. Returns false if it has to be called again.
 */
bool foreign_joins_read(struct ports *ports);

/* True if another program may want a pair or, for SOURCE_ANY, anything of the group. */
bool foreign_joins_want(const struct port *port, uint32_t group, uint32_t source);

/* Forgets a port that is being freed. */
void foreign_joins_forget(struct port *port);

/* Sends on what the kernel wants to report for other programs, while a link is diverted. */
#pragma once

#include "igmphd/link/managed_link.h"

/* Deals with a bounded number of the packets that have been diverted. */
void ports_relay_waiting(struct ports *ports);

/* Settles the doubts of the port's delivery, by the reading of foreign joins that has just ended.
 */
void port_settle_doubts(struct port *port);

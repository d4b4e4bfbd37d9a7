/* Sends on what the kernel wants to report for other programs, while a link is diverted. */
#pragma once

#include "igmphd/link/managed_link.h"

/* Deals with a bounded number of the packets that have been diverted. */
void relay_diverted_packets(struct link_manager *manager);

/* Settles a link's suspected joins, by the reading of foreign joins that has just ended. */
void relay_settle_suspected_joins(struct managed_link *managed);

/* Keeps a link's multicast filter equal to the MAC addresses of its memberships. */
#pragma once

#include "igmphd/link/managed_link.h"

/* Brings the filter nearer to what is wanted, and sets filter.due_ms. */
void link_filter_step(struct managed_link *managed, uint64_t now_ms);

/* Gives up our claims on a link that has gone, and with it the entries. */
void link_filter_forget(struct managed_link *managed);

/* Returns "exact", "allmulti" or "none". Accepts NULL. */
const char *link_filter_mode(const struct managed_link *managed);

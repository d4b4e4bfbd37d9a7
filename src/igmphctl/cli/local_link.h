/* What igmphctl finds out about a link by itself, without the daemon. */
#pragma once

#include "lib/base/error.h"
#include "lib/linux/links.h"

/* Describes the link with this name or alternative name, and gives its primary address or 0. */
int local_link(const char *name, struct link *link, uint32_t *address);

/* Finds such a link among `links`, or says that it is unknown, no Ethernet, or down. */
int local_find_ethernet(const struct links *links, const char *name, const struct link **link,
                        struct error *error);

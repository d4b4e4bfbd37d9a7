/* What igmphctl finds out about a link by itself, without the daemon. */
#pragma once

#include "base/error.h"
#include "net/link.h"

/* Describes the link with this name or alternative name, and gives its primary address or 0. */
int local_link(const char *name, struct link *link, uint32_t *address);

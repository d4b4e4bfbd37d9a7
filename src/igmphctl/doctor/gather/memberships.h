/* What the kernel has joined, for programs and for the daemon. It needs no privilege. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* Adds the kernel's memberships in these groups to the memberships, with their sources. */
int memberships_add(struct trace *trace, const struct group_set *groups);

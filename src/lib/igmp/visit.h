/* Visits the holds on groups and on pairs alike, and tells the host what has changed. */
#pragma once

#include "lib/igmp/host.h"

/* It may change the holds, but nothing else. `source` is SOURCE_ANY for the group's own. */
typedef void holds_visitor(struct member *holds, uint32_t source, uint32_t group, void *context);

/* Visits what the host has of `scope`, also if it is only reserved. */
void visit_holds(struct host *host, const struct group_set *scope, holds_visitor *visitor,
                 void *context);

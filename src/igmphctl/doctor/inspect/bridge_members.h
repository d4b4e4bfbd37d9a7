/* What the snooping bridges of this host have learnt from their ports' IGMP. */
#pragma once

#include "lib/linux/links.h"

struct bridge_member {
    int bridge, port;
    uint32_t group, source; /* or SOURCE_ANY */
};

/* A negative result ends the list. */
typedef int bridge_member_handler(void *context, const struct bridge_member *member);

/* Hands over each member, except on the ports that lead to a router and so get every group. */
int bridge_members_list(struct links *links, bridge_member_handler *handler, void *context);

/* What the snooping bridges of this host have learnt from their ports' IGMP. */
#pragma once

#include "lib/linux/links.h"

struct bridge_member {
    int bridge, port;
    uint32_t group, source; /* or SOURCE_ANY */
    bool leads_to_router;   /* so that the port gets every group */
    size_t router_ports;    /* how many of the bridge's ports do */
};

/* A negative result ends the list. */
typedef int bridge_member_handler(void *context, const struct bridge_member *member);

/* Hands over each member on a port. The host's own groups are left out. */
int bridge_members_list(struct links *links, bridge_member_handler *handler, void *context);

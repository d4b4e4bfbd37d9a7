/* The other network namespaces that ours has a link to, as their processes show them. */
#pragma once

#include "igmphctl/doctor/inspect/udp_sockets.h"
#include "lib/groups/group_set.h"
#include "lib/linux/links.h"

struct container {
    int32_t id; /* as in link->peer_namespace */
    struct udp_sockets sockets;
    struct group_set joined; /* by its kernel; in place of a source, each has its link's index */
};

/* Zeroed, it is empty. */
struct containers {
    struct container *all;
    size_t count, capacity;
};

/* Fills an empty list with the containers that we may look into. */
void containers_read(struct containers *containers, struct links *links);

/* Frees the contents. */
void containers_clear(struct containers *containers);

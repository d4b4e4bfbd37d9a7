/*
 * Finds the groups of the containers and VMs that share a link's switch port. A switch takes our
 * leave for that of the whole port, so it would cut their streams.
 *
 * A macvlan's join shows as one more user of the group's MAC address in the filter of the link
 * below it. A join behind a bridge shows in the bridge's table. Both are judged by MAC address, so
 * a guest's group stands for all 32 that share its address.
 */
#pragma once

#include "lib/groups/group_set.h"
#include "lib/linux/links.h"

/* One reading, for all links. Zeroed and given `links`, it is empty. */
struct guest_joins {
    struct links *links;
    struct group_set own; /* this host's groups, each with its link's index as the source */
    struct mac_users *macs;
    size_t count, capacity;
    int link, vlan_parent; /* of the last line, and the link below it if it is a VLAN */
    bool failed;           /* so that any group may be a guest's */
};

/* Notes a group for which this host uses the filter, other than by a static entry. */
void guest_joins_note_own(struct guest_joins *guests, int link, uint32_t group);

/* Takes a line of NIC_FILTER_FILE. `context` is the reading. */
void guest_joins_read_filter(void *context, const char *line);

/* Asks the bridges, and ends the reading. */
void guest_joins_finish(struct guest_joins *guests);

/* Makes a whole new reading, for those who can wait. */
void guest_joins_read(struct guest_joins *guests);

/* True if a guest may want a group, so that no leave for it must be sent on this link. */
bool guest_joins_want(const struct guest_joins *guests, const struct link *link, uint32_t group);

/* Frees the contents, and leaves the reading empty. */
void guest_joins_clear(struct guest_joins *guests);

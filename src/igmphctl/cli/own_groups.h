/* Finds what this host itself has joined on the switch port of a link, and from which addresses. */
#pragma once

#include "igmphctl/cli/cli.h"
#include "lib/linux/links.h"

struct own_groups_observer {
    void (*on_group)(void *context, uint16_t vlan, uint32_t group); /* `vlan` is a tag, or 0 */
    void (*on_link)(void *context, uint16_t vlan, const struct link *link); /* or NULL */
    void (*on_source)(void *context, uint32_t address); /* of the daemon's reports; or NULL */
    void *context;
};

/*
 * Tells of the kernel's groups, and of the daemon's among `groups`, on a link and on the links that
 * are stacked on it. If a daemon runs and cannot be asked, it prints a warning.
 */
int own_groups_find(struct cli *cli, const struct links *links, const struct link *link,
                    const struct group_set *groups, const struct own_groups_observer *observer);

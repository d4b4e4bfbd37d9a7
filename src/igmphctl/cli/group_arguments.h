/* From the command line and its files to groups. */
#pragma once

#include "igmphctl/cli/cli.h"

/* True if the command line has a file, or anything that is meant as a group. */
bool groups_are_named(const struct cli *cli);

/* Returns the interface that a part of the list names, or else the command's, or else NULL. */
static inline const char *groups_interface(const struct cli *cli, const struct list_part *part) {
    return part->interface[0] ? part->interface : cli->interface;
}

/* Reads [IFACE] GROUPS... and the -f files into cli->interface and cli->list. */
int groups_read(struct cli *cli, bool required);

/* Does what groups_read() does, and keeps the channels for list_index_find(). */
int groups_read_channels(struct cli *cli, bool required);

/* Does what groups_read_channels() does, and gives the groups of all interfaces as one set. */
int groups_read_filter(struct cli *cli, bool required, struct group_set *groups);

/* Sets cli->interface to the one that the list names, if any. Refuses a list that names several. */
int groups_take_one_interface(struct cli *cli);

/*
 * Reads [IFACE] GROUPS:PORT and the -f files into the channels of cli->list, which all have ports.
 * A typed item without one gets that of the next. Unless `text` is NULL, it gives a last argument.
 */
int groups_read_targets(struct cli *cli, const char **text);

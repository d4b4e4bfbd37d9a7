/* From the command line and its files to groups. */
#pragma once

#include "igmphctl/cli/cli.h"

/* True if the command line has a file, or anything that is meant as a group. */
bool groups_are_named(const struct ctl *ctl);

/* Returns the interface that a part of the list names, or else the command's, or else NULL. */
static inline const char *groups_interface(const struct ctl *ctl, const struct list_part *part) {
    return part->interface[0] ? part->interface : ctl->interface;
}

/* Reads [IFACE] GROUPS... and the -f files into ctl->list. Sets ctl->interface if one stands there.
 */
int groups_read(struct ctl *ctl, bool required);

/* Likewise, and keeps the channels so that list_index_find() can find them. */
int groups_read_channels(struct ctl *ctl, bool required);

/* Likewise, and gives all the groups as one set, whichever interfaces a file names. */
int groups_read_filter(struct ctl *ctl, bool required, struct group_set *groups);

/*
 * Reads [IFACE] GROUPS:PORT and the -f files into the channels of ctl->list, which all have ports.
 * A typed item without one gets that of the next. Unless `text` is NULL, it gives a last argument.
 */
int groups_read_targets(struct ctl *ctl, const char **text);

/* Returns the ranges as a list of strings. */
json_t *groups_to_json(const struct group_set *groups);

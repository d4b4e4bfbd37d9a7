/* From the command line and its files to groups. */
#pragma once

#include "client/ctl.h"

/* An item of the command line. */
struct item {
    struct group_range range;
    uint16_t port; /* or 0 */
};

/* Zeroed, it is empty. */
struct items {
    struct item *all;
    size_t count, capacity;
};

/* True if the command line has a file, or anything that is meant as a group. */
bool groups_are_named(const struct ctl *ctl);

/* Returns the interface that a part of the list names, or else the command's, or else NULL. */
static inline const char *groups_interface(const struct ctl *ctl, const struct list_part *part) {
    return part->interface[0] ? part->interface : ctl->interface;
}

/* Reads [IFACE] GROUPS... and the -f files into ctl->list. Sets ctl->interface if one stands there.
 */
int groups_read(struct ctl *ctl, bool required);

/* Likewise, and gives all the groups as one set, whichever interfaces a file names. */
int groups_read_filter(struct ctl *ctl, bool required, struct group_set *groups);

/* Adds the items of the first `count` arguments, in their order. */
int groups_read_items(struct ctl *ctl, size_t count, struct items *items);

/* Frees the contents. */
void groups_clear_items(struct items *items);

/*
 * Reads [IFACE] GROUPS:PORT, and leaves at most `arguments_max` arguments with that as the first.
 * An item without a port gets that of the next.
 */
int groups_read_targets(struct ctl *ctl, size_t arguments_max, struct items *items);

/* Makes ctl->list of one range, with the sources of --source. */
int groups_take(struct ctl *ctl, struct group_range range);

/* Returns the ranges as a list of strings. */
json_t *groups_to_json(const struct group_set *groups);

/* Reads the groups as groups_read() does, and only prints them. */
int groups_dry_run(struct ctl *ctl);

/* What files of groups have given: the groups, by interface, and the names of their channels. */
#pragma once

#include "groups/group_set.h"

#include <net/if.h>

#define LIST_PARTS_MAX 256U
#define LIST_NAME_MAX 200U /* bytes; a longer name is cut */

struct list_part {
    char interface[IF_NAMESIZE]; /* empty if the file names none */
    struct group_set groups;
};

struct list_channel {
    uint32_t first, last;
    size_t name; /* where it starts in `names` */
};

/* Zeroed, it is empty. */
struct list {
    struct list_part *parts;
    size_t part_count, part_capacity;
    bool keeps_names;
    struct list_channel *channels; /* those that have a name */
    size_t channel_count, channel_capacity;
    char *names;
    size_t names_size, names_capacity;
};

/* Gives the groups of an interface, which may be "", until the next call. */
int list_groups_of(struct list *list, const char *interface, struct group_set **groups);

/* Keeps the name of some groups, if names are kept. */
int list_add_name(struct list *list, struct group_range range, const char *name);

/* Sorts what was added. The functions below need that. */
void list_finish(struct list *list);

/* Returns the first name that a group was given, or NULL. `last` says how far that answer holds. */
const char *list_name_of(const struct list *list, uint32_t group, uint32_t *last);

/* Keeps only the groups that are for `interface` or for none, as one part. Gives what it drops. */
int list_narrow(struct list *list, const char *interface, uint64_t *dropped);

/* Adds the groups of all parts to the empty set `out`. */
int list_merge(const struct list *list, struct group_set *out);

/* Frees the contents. */
void list_clear(struct list *list);

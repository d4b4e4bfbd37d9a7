/*
 * What a command line and its files have given: the channels as they were written, and from those
 * the memberships that each interface needs.
 */
#pragma once

#include "lib/groups/channel.h"
#include "lib/groups/group_text.h"

#include <net/if.h>

#define LIST_PARTS_MAX 256U

/* The channels of a range of groups. Its sources are not multiplied by its groups. */
struct list_entry {
    uint32_t first, last;
    uint32_t source; /* or where they start in `sources`, if there are several */
    uint32_t name;   /* where it starts in `names`, or 0 */
    uint16_t port;
    uint8_t part;
    bool has_several_sources : 1;
    bool is_typed : 1; /* on the command line, and not read from a file */
    uint8_t leg : 2;   /* enum leg */
    struct rtp_clock clock;
};

/* Two legs. If they are ranges, their groups go together in turn. */
struct list_pair {
    struct list_entry legs[PAIR_LEGS];
    size_t entries[PAIR_LEGS]; /* their places, until the list is narrowed, sorted or finished */
};

struct list_part {
    char interface[IF_NAMESIZE]; /* empty if the file names none */
    struct group_set groups;     /* filled by list_finish() */
};

/* Zeroed, it is empty. */
struct list {
    bool keeps_channels; /* else only the memberships are wanted */
    struct list_entry *entries;
    size_t count, capacity;
    size_t sealed;   /* so many entries stay as they are, and are not continued by a later one */
    uint64_t ranges; /* that the entries make with their sources */
    struct list_pair *pairs;
    size_t pair_count, pair_capacity;
    struct list_part *parts;
    size_t part_count, part_capacity;
    uint32_t *sources; /* each run of them starts with its length */
    size_t sources_size, sources_capacity, last_sources;
    char *names;
    size_t names_size, names_capacity, last_name;
    uint32_t *reaches; /* of list_index.c */
};

/* How far a list had come, so that a line can be taken back. */
struct list_mark {
    size_t count, pair_count;
    uint64_t ranges;
    uint32_t last;
};

/* Gives an entry its interface, which may be "". */
int list_set_interface(struct list *list, struct list_entry *entry, const char *interface,
                       struct error *error);

/* Gives an entry its sources, which it sorts. With none, it is for any source. */
int list_set_sources(struct list *list, struct list_entry *entry, struct sources *sources,
                     struct error *error);

/* Adds an entry, unless that would pass the limit. `name` may be NULL. */
int list_add(struct list *list, struct list_entry entry, const char *name, struct error *error);

/* Keeps the entries so far apart from the next, and returns the place that the next will have. */
static inline size_t list_seal(struct list *list) {
    return list->sealed = list->count;
}

/* The entries from `first` up to `end`, which are sealed on both sides. */
struct entry_span {
    size_t first, end;
};

/* Makes entries the legs A and B. Returns 1 if they make a pair: one on each side, of one size. */
int list_add_pair(struct list *list, struct entry_span a, struct entry_span b, struct error *error);

/* Moves the groups of an entry from `group` on to a new entry at the end. */
int list_split(struct list *list, size_t index, uint32_t group);

/* Gives the sources to each entry that has none. Returns 1 if there was such an entry. */
int list_give_sources(struct list *list, struct sources *sources, struct error *error);

/* Returns where the list stands now. */
static inline struct list_mark list_mark(const struct list *list) {
    return (struct list_mark){list->count, list->pair_count, list->ranges,
                              list->count > 0 ? list->entries[list->count - 1].last : 0};
}

/* Removes what was added since the mark. */
void list_take_back(struct list *list, struct list_mark mark);

/* Keeps only the entries for `interface` or for none. Returns how many groups it drops. */
uint64_t list_narrow(struct list *list, const char *interface);

/* Drops the entries of the other leg. With LEG_NONE, it keeps both. */
void list_keep_leg(struct list *list, enum leg leg);

/* Works out the memberships, and removes the parts that have none. Nothing can be added later. */
int list_finish(struct list *list);

/* Gives the sources of an entry, and returns their number. The only one may be SOURCE_ANY. */
static inline size_t list_sources_of(const struct list *list, const struct list_entry *entry,
                                     const uint32_t **sources) {
    *sources = entry->has_several_sources ? &list->sources[entry->source + 1] : &entry->source;
    return entry->has_several_sources ? list->sources[entry->source] : 1;
}

/* Returns `is_for_program` of the entry's channels. */
static inline bool list_is_for_program(const struct list_entry *entry) {
    return entry->is_typed && entry->port != PORT_ANY;
}

/* Returns the name of an entry, or NULL. */
static inline const char *list_name_of(const struct list *list, const struct list_entry *entry) {
    return entry->name ? list->names + entry->name : NULL;
}

/* Counts the channels of an entry. */
static inline uint64_t list_count_channels(const struct list *list,
                                           const struct list_entry *entry) {
    const uint32_t *sources;
    return (entry->last - entry->first + 1ULL) * list_sources_of(list, entry, &sources);
}

/* Adds the channels of an entry to `out`. For a part of its range, give a copy that is narrowed. */
int list_add_channels(const struct list *list, const struct list_entry *entry,
                      struct channels *out);

/* Adds the memberships of all parts to the empty set `out`. */
int list_merge(const struct list *list, struct group_set *out);

/* Frees the contents. */
void list_clear(struct list *list);

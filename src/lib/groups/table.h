/*
 * An ordered table of addresses, each with a deadline and twelve bytes of value.
 *
 * It is a B+ tree whose inner nodes also hold the earliest and the latest deadline below each
 * child. One structure thus gives lookups, sorted listings and timers, at 20 bytes an entry in
 * full nodes, and starting or stopping a timer never allocates. A wide table has two addresses in
 * each key, and takes 24 bytes an entry. The first node starts small, so that a table of a few
 * entries is cheap too.
 */
#pragma once

#include "lib/groups/group_set.h"

#define TABLE_VALUE_SIZE 12
#define TABLE_NEVER UINT32_MAX

/* The key of a wide table. */
#define TABLE_KEY(high, low) ((uint64_t)(high) << 32 | (uint32_t)(low))

/* Zeroed, it is empty. The sources of a set of keys are ignored, so its groups must ascend. */
struct table {
    struct table_node *root;
    unsigned height; /* levels above the leaves */
    size_t count;
    size_t nodes;
    bool wide;
};

/* A visitor may change `due` and what `value` points to. */
struct table_entry {
    uint32_t key;
    uint32_t due;
    void *value;
    uint32_t high; /* the other half of a wide key */
};

enum table_step {
    TABLE_NEXT,
    TABLE_REMOVE,
    TABLE_STOP,
};

/* Must not use the table that is being visited. */
typedef enum table_step table_visitor(struct table_entry *entry, void *context);

/* Adds the keys that are missing, zeroed and never due. On -ENOMEM some may have been added. */
int table_insert(struct table *table, const struct group_set *keys);

/* Adds one key, if it is missing. */
int table_insert_key(struct table *table, uint64_t key);

/* Looks a key up. The value stays valid until the table is next inserted into or visited. */
bool table_find(const struct table *table, uint64_t key, struct table_entry *entry);

/* Visits the entries in `keys`, in ascending order. */
void table_visit(struct table *table, const struct group_set *keys, table_visitor *visitor,
                 void *context);

/* Visits the entries in `keys` that are due in [due_min, due_max], and skips other subtrees. */
void table_visit_due(struct table *table, const struct group_set *keys, uint32_t due_min,
                     uint32_t due_max, table_visitor *visitor, void *context);

/* Visits the entries from `first` to `last` that are due in [due_min, due_max]. */
void table_visit_span(struct table *table, uint64_t first, uint64_t last, uint32_t due_min,
                      uint32_t due_max, table_visitor *visitor, void *context);

/* Returns the earliest deadline, or TABLE_NEVER. */
uint32_t table_earliest(const struct table *table);

/* Returns the bytes that the nodes take. */
size_t table_bytes(const struct table *table);

/* Removes every entry. */
void table_clear(struct table *table);

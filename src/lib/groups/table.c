#include "lib/groups/table.h"

enum {
    FANOUT = 64,
    FIRST_ROOM = 4,
    VALUE_WORDS = TABLE_VALUE_SIZE / sizeof(uint32_t),
};

/*
 * Its words are the arrays below, each of `room` items. That is FANOUT, except in a root that has
 * never been full. In an inner node, key i is the lowest that child i may hold; key 0 means
 * nothing.
 */
struct table_node {
    uint32_t count;
    uint16_t room;
    bool wide;
    _Alignas(void *) uint32_t words[];
};

#define ARRAY(node, number) ((node)->words + (size_t)(node)->room * (number))
#define DUES(node) ARRAY(node, 0) /* in an inner node, the earliest below the child */
#define KEYS(node) ARRAY(node, 1)
#define VALUE(leaf, index) (ARRAY(leaf, 2) + VALUE_WORDS * (index))
#define LATEST(inner) ARRAY(inner, 2) /* these two take the place of a leaf's values */
#define CHILDREN(inner) ((struct table_node **)(void *)ARRAY(inner, 3))
#define HIGHS(node) ARRAY(node, 2 + VALUE_WORDS) /* of the keys, if it is wide */

static size_t node_size(const struct table *table, size_t room) {
    return sizeof(struct table_node) + room * (2 + VALUE_WORDS + table->wide) * sizeof(uint32_t);
}

static uint64_t key_at(const struct table_node *node, size_t index) {
    return TABLE_KEY(node->wide ? HIGHS(node)[index] : 0, KEYS(node)[index]);
}

static void set_key(struct table_node *node, size_t index, uint64_t key) {
    KEYS(node)[index] = (uint32_t)key;
    if (node->wide)
        HIGHS(node)[index] = (uint32_t)(key >> 32);
}

static struct table_entry entry_at(struct table_node *leaf, size_t index) {
    return (struct table_entry){KEYS(leaf)[index], DUES(leaf)[index], VALUE(leaf, index),
                                (uint32_t)(key_at(leaf, index) >> 32)};
}

static struct table_node *node_new(struct table *table, size_t room) {
    struct table_node *node = calloc(1, node_size(table, room));
    if (node)
        *node = (struct table_node){.room = (uint16_t)room, .wide = table->wide};
    table->nodes += node != NULL;
    return node;
}

static void node_free(struct table *table, struct table_node *node) {
    table->nodes--;
    free(node);
}

static void move_slots(struct table_node *to, size_t at, struct table_node *from, size_t start,
                       size_t count, unsigned height) {
    if (count == 0)
        return;
    memmove(KEYS(to) + at, KEYS(from) + start, count * sizeof(uint32_t));
    memmove(DUES(to) + at, DUES(from) + start, count * sizeof(uint32_t));
    if (to->wide)
        memmove(HIGHS(to) + at, HIGHS(from) + start, count * sizeof(uint32_t));
    if (height == 0) {
        memmove(VALUE(to, at), VALUE(from, start), count * TABLE_VALUE_SIZE);
    } else {
        memmove(LATEST(to) + at, LATEST(from) + start, count * sizeof(uint32_t));
        memmove(CHILDREN(to) + at, CHILDREN(from) + start, count * sizeof(void *));
    }
}

static void open_slot(struct table_node *node, size_t index, unsigned height) {
    move_slots(node, index + 1, node, index, node->count - index, height);
    node->count++;
}

/* Returns the first index from `low` on whose key is above `key`. */
static inline size_t index_above(const struct table_node *node, size_t low, uint64_t key) {
    const uint32_t *keys = KEYS(node);
    const uint32_t *highs = node->wide ? HIGHS(node) : NULL;
    size_t high = node->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (TABLE_KEY(highs ? highs[middle] : 0, keys[middle]) <= key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static size_t child_index(const struct table_node *node, uint64_t key) {
    return index_above(node, 1, key) - 1;
}

static uint64_t child_last(const struct table_node *node, size_t index, uint64_t node_last) {
    return index + 1 < node->count ? key_at(node, index + 1) - 1 : node_last;
}

/* Returns true if the summary has changed. */
static bool summarise(struct table_node *parent, size_t index, unsigned child_height) {
    const struct table_node *child = CHILDREN(parent)[index];
    const uint32_t *highs = child_height == 0 ? DUES(child) : LATEST(child);
    uint32_t earliest = TABLE_NEVER;
    uint32_t latest = 0;
    for (size_t i = 0; i < child->count; i++) {
        earliest = MIN(earliest, DUES(child)[i]);
        latest = MAX(latest, highs[i]);
    }
    const bool changed = DUES(parent)[index] != earliest || LATEST(parent)[index] != latest;
    DUES(parent)[index] = earliest;
    LATEST(parent)[index] = latest;
    return changed;
}

/* Splits a full child. A leaf splits where `key` goes, so that ascending keys fill leaves. */
static int split_child(struct table *table, struct table_node *parent, size_t index,
                       unsigned child_height, uint64_t key) {
    struct table_node *left = CHILDREN(parent)[index];
    struct table_node *right = node_new(table, FANOUT);
    if (!right)
        return -ENOMEM;
    const size_t stay = child_height == 0 ? index_above(left, FANOUT / 2, key) : FANOUT / 2;
    right->count = (uint32_t)(FANOUT - stay);
    move_slots(right, 0, left, stay, right->count, child_height);
    left->count = (uint32_t)stay;

    open_slot(parent, index + 1, child_height + 1);
    CHILDREN(parent)[index + 1] = right;
    set_key(parent, index + 1, right->count > 0 ? key_at(right, 0) : key);
    summarise(parent, index, child_height);
    summarise(parent, index + 1, child_height);
    return 0;
}

static int make_room_in_root(struct table *table) {
    struct table_node *old = table->root;
    if (old && old->count < old->room)
        return 0;
    struct table_node *root = node_new(table, old ? MIN(2U * old->room, FANOUT) : FIRST_ROOM);
    if (!root)
        return -ENOMEM;
    if (old && old->room < FANOUT) {
        root->count = old->count;
        move_slots(root, 0, old, 0, old->count, 0);
        node_free(table, old);
    } else if (old) {
        root->count = 1;
        CHILDREN(root)[0] = old;
        summarise(root, 0, table->height++);
    }
    table->root = root;
    return 0;
}

/* Finds the leaf for a key that is not in the table, making room all the way down. */
static struct table_node *leaf_with_room(struct table *table, uint64_t key, uint64_t *last) {
    if (make_room_in_root(table) < 0)
        return NULL;
    struct table_node *node = table->root;
    *last = UINT64_MAX;
    for (unsigned height = table->height; height > 0; height--) {
        size_t index = child_index(node, key);
        if (CHILDREN(node)[index]->count == FANOUT) {
            if (split_child(table, node, index, height - 1, key) < 0)
                return NULL;
            index = child_index(node, key);
        }
        *last = child_last(node, index, *last);
        LATEST(node)[index] = TABLE_NEVER;
        node = CHILDREN(node)[index];
    }
    return node;
}

static struct table_node *leaf_of(const struct table *table, uint64_t key, uint64_t *last) {
    struct table_node *node = table->root;
    *last = UINT64_MAX;
    for (unsigned height = table->height; height > 0; height--) {
        const size_t index = child_index(node, key);
        *last = child_last(node, index, *last);
        node = CHILDREN(node)[index];
    }
    return node;
}

/* Where ascending insertions stand, so that most of them need no search from the root. */
struct finger {
    struct table_node *leaf;
    uint64_t last; /* the highest key that belongs in the leaf */
    size_t index;
    bool prepared; /* the path to the leaf accounts for an entry that is never due */
};

static int insert_key(struct table *table, struct finger *finger, uint64_t key) {
    if (!finger->leaf || key > finger->last) {
        *finger = (struct finger){0};
        finger->leaf = leaf_of(table, key, &finger->last);
    }
    struct table_node *leaf = finger->leaf;
    while (leaf && finger->index < leaf->count && key_at(leaf, finger->index) < key)
        finger->index++;
    if (leaf && finger->index < leaf->count && key_at(leaf, finger->index) == key)
        return 0;
    if (!leaf || !finger->prepared || leaf->count == leaf->room) {
        leaf = finger->leaf = leaf_with_room(table, key, &finger->last);
        if (!leaf)
            return -ENOMEM;
        finger->index = index_above(leaf, 0, key);
        finger->prepared = true;
    }
    open_slot(leaf, finger->index, 0);
    set_key(leaf, finger->index, key);
    DUES(leaf)[finger->index] = TABLE_NEVER;
    memset(VALUE(leaf, finger->index++), 0, TABLE_VALUE_SIZE);
    table->count++;
    return 0;
}

int table_insert(struct table *table, const struct group_set *keys) {
    struct finger finger = {0};
    for (size_t i = 0; i < keys->count; i++)
        for (uint64_t key = keys->ranges[i].first; key <= keys->ranges[i].last; key++)
            if (insert_key(table, &finger, key) < 0)
                return -ENOMEM;
    return 0;
}

int table_insert_key(struct table *table, uint64_t key) {
    return insert_key(table, &(struct finger){0}, key);
}

bool table_find(const struct table *table, uint64_t key, struct table_entry *entry) {
    uint64_t last;
    struct table_node *leaf = leaf_of(table, key, &last);
    const size_t above = leaf ? index_above(leaf, 0, key) : 0;
    if (above == 0 || key_at(leaf, above - 1) != key)
        return false;
    *entry = entry_at(leaf, above - 1);
    return true;
}

struct walk {
    struct table *table;
    uint64_t first, last;                 /* the keys that are being visited */
    const struct group_range *next, *end; /* those after them */
    bool done;
    uint32_t due_min, due_max;
    table_visitor *visitor;
    void *context;
    size_t changes;
};

/* Drops the ranges below `key`. Returns false if none is left. */
static bool advance(struct walk *walk, uint64_t key) {
    while (!walk->done && walk->last < key) {
        walk->done = walk->next == walk->end;
        if (!walk->done) {
            walk->first = walk->next->first;
            walk->last = (walk->next++)->last;
        }
    }
    return !walk->done;
}

/* Returns the index from which on a node has no key of the walk. */
static size_t end_in(const struct walk *walk, const struct table_node *node, size_t low) {
    const bool goes_on =
        walk->next != walk->end || node->count == 0 || key_at(node, node->count - 1) <= walk->last;
    return goes_on ? node->count : index_above(node, low, walk->last);
}

static void walk_leaf(struct walk *walk, struct table_node *leaf) {
    /* A timer's leaf is rarely in the cache, so its deadlines and keys are fetched side by side. */
    util_prefetch(leaf->words, sizeof(uint32_t) * 2 * FANOUT);
    const uint32_t due_min = walk->due_min;
    const uint32_t span = walk->due_max - due_min;
    size_t kept = 0;
    size_t settled = 0; /* the slots below this are gone, or among the `kept` */
    const size_t start = key_at(leaf, 0) < walk->first ? index_above(leaf, 0, walk->first - 1) : 0;
    for (size_t i = start, end = end_in(walk, leaf, start); i < end; i++) {
        if (DUES(leaf)[i] - due_min > span)
            continue;
        if (!advance(walk, key_at(leaf, i)))
            break;
        if (key_at(leaf, i) < walk->first)
            continue;
        struct table_entry entry = entry_at(leaf, i);
        const enum table_step step = walk->visitor(&entry, walk->context);
        walk->changes += entry.due != DUES(leaf)[i] || step == TABLE_REMOVE;
        DUES(leaf)[i] = entry.due;
        if (step == TABLE_STOP)
            walk->done = true;
        if (step == TABLE_REMOVE) {
            move_slots(leaf, kept, leaf, settled, i - settled, 0);
            kept += i - settled;
            settled = i + 1;
        }
    }
    if (settled > 0) {
        move_slots(leaf, kept, leaf, settled, leaf->count - settled, 0);
        leaf->count -= (uint32_t)(settled - kept);
        walk->table->count -= settled - kept;
    }
}

static void drop_child(struct table *table, struct table_node *node, size_t index) {
    node_free(table, CHILDREN(node)[index]);
    node->count--;
    move_slots(node, index, node, index + 1, node->count - index, 1);
}

/* Frees the empty children among [first, end) and merges neighbours that fit in one node. */
static void tidy(struct table *table, struct table_node *node, size_t first, size_t end,
                 unsigned child_height) {
    for (size_t i = MIN(end + 1, node->count); i-- > first;) {
        struct table_node *right = CHILDREN(node)[i];
        struct table_node *left = CHILDREN(node)[i > 0 ? i - 1 : i];
        if (right->count == 0) {
            drop_child(table, node, i);
        } else if (i > 0 && left->count + right->count <= FANOUT) {
            if (child_height > 0)
                set_key(right, 0, key_at(node, i));
            move_slots(left, left->count, right, 0, right->count, child_height);
            left->count += right->count;
            drop_child(table, node, i);
            summarise(node, i - 1, child_height);
        }
    }
}

/* Returns true if the node's deadlines have changed, so that its parent must summarise it anew. */
static bool walk_node(struct walk *walk, struct table_node *node, unsigned height, uint64_t last) {
    if (height == 0) {
        const size_t changes = walk->changes;
        walk_leaf(walk, node);
        return walk->changes != changes;
    }
    bool changed = false;
    const size_t entries = walk->table->count;
    const size_t first = child_index(node, walk->first);
    size_t i = first;
    for (const size_t end = end_in(walk, node, first + 1); i < end; i++) {
        if (DUES(node)[i] > walk->due_max || LATEST(node)[i] < walk->due_min)
            continue;
        if (!advance(walk, i > 0 ? key_at(node, i) : 0) || walk->first > last)
            break;
        const uint64_t highest = child_last(node, i, last);
        if (walk->first > highest)
            continue;
        if (walk_node(walk, CHILDREN(node)[i], height - 1, highest))
            changed |= summarise(node, i, height - 1);
        if (highest == UINT64_MAX || !advance(walk, highest + 1)) {
            i++;
            break;
        }
    }
    const bool every_deadline = walk->due_min == 0 && walk->due_max == TABLE_NEVER;
    if (walk->table->count != entries || (every_deadline && walk->changes > 0))
        tidy(walk->table, node, first, i, height - 1);
    return changed;
}

static void lower_root(struct table *table) {
    while (table->height > 0 && table->root->count == 1) {
        struct table_node *root = table->root;
        table->root = CHILDREN(root)[0];
        table->height--;
        node_free(table, root);
    }
    if (table->root->count == 0)
        table_clear(table);
}

static void walk_table(struct walk walk) {
    struct table *table = walk.table;
    if (!table->root)
        return;
    walk_node(&walk, table->root, table->height, UINT64_MAX);
    lower_root(table);
}

void table_visit_due(struct table *table, const struct group_set *keys, uint32_t due_min,
                     uint32_t due_max, table_visitor *visitor, void *context) {
    if (keys->count > 0)
        walk_table((struct walk){table, keys->ranges[0].first, keys->ranges[0].last,
                                 keys->ranges + 1, keys->ranges + keys->count, false, due_min,
                                 due_max, visitor, context});
}

void table_visit_span(struct table *table, uint64_t first, uint64_t last, uint32_t due_min,
                      uint32_t due_max, table_visitor *visitor, void *context) {
    walk_table(
        (struct walk){table, first, last, NULL, NULL, false, due_min, due_max, visitor, context});
}

void table_visit(struct table *table, const struct group_set *keys, table_visitor *visitor,
                 void *context) {
    table_visit_due(table, keys, 0, TABLE_NEVER, visitor, context);
}

uint32_t table_earliest(const struct table *table) {
    uint32_t earliest = TABLE_NEVER;
    for (size_t i = 0; table->root && i < table->root->count; i++)
        earliest = MIN(earliest, DUES(table->root)[i]);
    return earliest;
}

size_t table_bytes(const struct table *table) {
    return table->root ? table->nodes * node_size(table, table->root->room) : 0;
}

static void free_subtree(struct table_node *node, unsigned height) {
    for (size_t i = 0; height > 0 && i < node->count; i++)
        free_subtree(CHILDREN(node)[i], height - 1);
    free(node);
}

void table_clear(struct table *table) {
    if (table->root)
        free_subtree(table->root, table->height);
    *table = (struct table){.wide = table->wide};
}

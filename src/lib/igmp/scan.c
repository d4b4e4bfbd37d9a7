#include "lib/igmp/scan.h"

struct reading {
    struct scan *scan;
    struct host *host;
    struct group_set plain; /* the ranges that name no source */
    bool with_pairs;
    uint32_t left; /* entries and ranges that it may still look at */
    bool stopped;  /* at scan->key */
    scan_reader *reader;
    void *context;
};

static bool may_look_at(struct reading *reading, uint64_t key) {
    reading->stopped = reading->left == 0;
    reading->left -= !reading->stopped;
    reading->scan->key = key;
    return !reading->stopped;
}

static void hand_over(const struct reading *reading, const struct member *holds, uint32_t source,
                      uint32_t group) {
    if (member_holds(holds) > 0)
        reading->reader((struct membership){holds, source, group}, reading->context);
}

static enum table_step read_group(struct table_entry *entry, void *context) {
    if (!may_look_at(context, entry->key))
        return TABLE_STOP;
    hand_over(context, entry->value, SOURCE_ANY, entry->key);
    return TABLE_NEXT;
}

static bool is_covered(const struct reading *reading, uint32_t group) {
    return reading->with_pairs && group_set_contains(&reading->plain, group);
}

static enum table_step read_pair(struct table_entry *pair, void *context) {
    struct reading *reading = context;
    if (!may_look_at(reading, TABLE_KEY(pair->high, pair->key)))
        return TABLE_STOP;
    if (is_covered(reading, pair->high) ||
        group_set_contains_from(reading->scan->set, pair->key, pair->high))
        hand_over(reading, pair->value, pair->key, pair->high);
    return TABLE_NEXT;
}

/* Looking pairs up one by one is the quicker way unless the set names more than the host has. */
static bool names_more_pairs_than_exist(const struct reading *reading) {
    const struct group_set *set = reading->scan->set;
    const size_t pairs = reading->host->pairs.count;
    uint64_t lookups = (reading->with_pairs ? reading->plain.count : 0);
    if (lookups + set->count - reading->plain.count > pairs)
        return true;
    for (size_t i = reading->plain.count; i < set->count && lookups <= pairs; i++)
        lookups += set->ranges[i].last - set->ranges[i].first + 1ULL;
    return lookups > pairs;
}

/* The table is walked for many ranges at once, since one walk for each is ten times slower. */
static void scan_groups(struct reading *reading) {
    struct scan *scan = reading->scan;
    struct table *table = &reading->host->table;
    const struct group_set *plain = &reading->plain;
    if (scan->index < plain->count && table->count > 0) {
        const struct group_range head = plain->ranges[scan->index];
        const size_t count = MIN(plain->count - scan->index, reading->left);
        table_visit(table, GROUP_SET_OF(MAX(head.first, (uint32_t)scan->key), head.last),
                    read_group, reading);
        if (!reading->stopped)
            table_visit(table, &(struct group_set){plain->ranges + scan->index + 1, count - 1, 0},
                        read_group, reading);
        scan->index =
            reading->stopped ? group_set_seek(plain, (uint32_t)scan->key) : scan->index + count;
        reading->left -= (uint32_t)MIN(reading->left, count);
        if (scan->index < plain->count)
            return;
    }
    scan->part = names_more_pairs_than_exist(reading) ? SCAN_ALL_PAIRS : SCAN_PAIRS_BY_RANGE;
    scan->index = reading->with_pairs ? 0 : plain->count;
    scan->key = 0;
}

static void look_up_pairs(struct reading *reading, struct group_range range) {
    struct table_entry pair;
    for (uint32_t group = MAX(range.first, (uint32_t)reading->scan->key);
         group <= range.last && may_look_at(reading, group); group++)
        if (!is_covered(reading, group) &&
            table_find(&reading->host->pairs, TABLE_KEY(group, range.source), &pair))
            hand_over(reading, pair.value, range.source, group);
}

static void walk_pairs(struct reading *reading, uint32_t first, uint32_t last) {
    table_visit_span(&reading->host->pairs, MAX(TABLE_KEY(first, 0), reading->scan->key),
                     TABLE_KEY(last, UINT32_MAX), 0, TABLE_NEVER, read_pair, reading);
    reading->left -= reading->left > 0;
}

static void scan_pairs(struct reading *reading) {
    struct scan *scan = reading->scan;
    const bool all = scan->part == SCAN_ALL_PAIRS;
    if (all)
        walk_pairs(reading, 0, UINT32_MAX);
    else if (scan->index < reading->plain.count)
        walk_pairs(reading, reading->plain.ranges[scan->index].first,
                   reading->plain.ranges[scan->index].last);
    else if (scan->index < scan->set->count)
        look_up_pairs(reading, scan->set->ranges[scan->index]);
    if (reading->stopped)
        return;
    scan->key = 0;
    if (all || ++scan->index >= scan->set->count)
        scan->part = SCAN_DONE;
}

bool scan_some(struct scan *scan, struct host *host, uint32_t size, scan_reader *reader,
               void *context) {
    if (scan->part == SCAN_DONE)
        return false;
    const bool is_all = scan->set->count > 0 && scan->set->ranges->source == SOURCE_EVERY;
    struct group_range everything = {0, UINT32_MAX, SOURCE_ANY};
    struct reading reading = {
        .scan = scan,
        .host = host,
        .plain =
            is_all ? (struct group_set){&everything, 1, 0} : group_set_without_sources(scan->set),
        .with_pairs = is_all || scan->with_pairs,
        .left = size,
        .reader = reader,
        .context = context,
    };
    while (reading.left > 0 && scan->part != SCAN_DONE)
        (scan->part == SCAN_GROUPS ? scan_groups : scan_pairs)(&reading);
    scan->cost += size - reading.left;
    return true;
}

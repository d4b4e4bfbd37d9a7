#include "lib/igmp/scan.h"

struct scan_step {
    struct scan *scan;
    struct host *host;
    struct group_set plain; /* the ranges that name no source */
    bool with_pairs;
    uint32_t left; /* entries and ranges that it may still look at */
    bool stopped;  /* at scan->key */
    scan_reader *reader;
    void *context;
};

static bool may_look_at(struct scan_step *step, uint64_t key) {
    step->stopped = step->left == 0;
    step->left -= !step->stopped;
    step->scan->key = key;
    return !step->stopped;
}

static void hand_over(const struct scan_step *step, const struct member *holds, uint32_t source,
                      uint32_t group) {
    if (member_holds(holds) > 0)
        step->reader((struct membership){holds, source, group}, step->context);
}

static enum table_step read_group(struct table_entry *entry, void *context) {
    if (!may_look_at(context, entry->key))
        return TABLE_STOP;
    hand_over(context, entry->value, SOURCE_ANY, entry->key);
    return TABLE_NEXT;
}

static bool is_covered(const struct scan_step *step, uint32_t group) {
    return step->with_pairs && group_set_contains(&step->plain, group);
}

static enum table_step read_pair(struct table_entry *pair, void *context) {
    struct scan_step *step = context;
    if (!may_look_at(step, TABLE_KEY(pair->high, pair->key)))
        return TABLE_STOP;
    if (is_covered(step, pair->high) ||
        group_set_contains_from(step->scan->set, pair->key, pair->high))
        hand_over(step, pair->value, pair->key, pair->high);
    return TABLE_NEXT;
}

/* Looking pairs up one by one is the quicker way unless the set names more than the host has. */
static bool names_more_pairs_than_exist(const struct scan_step *step) {
    const struct group_set *set = step->scan->set;
    const size_t pairs = step->host->pairs.count;
    uint64_t lookups = (step->with_pairs ? step->plain.count : 0);
    if (lookups + set->count - step->plain.count > pairs)
        return true;
    for (size_t i = step->plain.count; i < set->count && lookups <= pairs; i++)
        lookups += set->ranges[i].last - set->ranges[i].first + 1ULL;
    return lookups > pairs;
}

/* The table is walked for many ranges at once, since one walk for each is ten times slower. */
static void scan_groups(struct scan_step *step) {
    struct scan *scan = step->scan;
    struct table *table = &step->host->table;
    const struct group_set *plain = &step->plain;
    if (scan->index < plain->count && table->count > 0) {
        const struct group_range head = plain->ranges[scan->index];
        const size_t count = MIN(plain->count - scan->index, step->left);
        table_visit(table, GROUP_SET_OF(MAX(head.first, (uint32_t)scan->key), head.last),
                    read_group, step);
        if (!step->stopped)
            table_visit(table, &(struct group_set){plain->ranges + scan->index + 1, count - 1, 0},
                        read_group, step);
        scan->index =
            step->stopped ? group_set_seek(plain, (uint32_t)scan->key) : scan->index + count;
        step->left -= (uint32_t)MIN(step->left, count);
        if (scan->index < plain->count)
            return;
    }
    scan->part = names_more_pairs_than_exist(step) ? SCAN_ALL_PAIRS : SCAN_PAIRS_BY_RANGE;
    scan->index = step->with_pairs ? 0 : plain->count;
    scan->key = 0;
}

static void look_up_pairs(struct scan_step *step, struct group_range range) {
    struct table_entry pair;
    for (uint32_t group = MAX(range.first, (uint32_t)step->scan->key);
         group <= range.last && may_look_at(step, group); group++)
        if (!is_covered(step, group) &&
            table_find(&step->host->pairs, TABLE_KEY(group, range.source), &pair))
            hand_over(step, pair.value, range.source, group);
}

static void walk_pairs(struct scan_step *step, uint32_t first, uint32_t last) {
    table_visit_span(&step->host->pairs, MAX(TABLE_KEY(first, 0), step->scan->key),
                     TABLE_KEY(last, UINT32_MAX), 0, TABLE_NEVER, read_pair, step);
    step->left -= step->left > 0;
}

static void scan_pairs(struct scan_step *step) {
    struct scan *scan = step->scan;
    const bool all = scan->part == SCAN_ALL_PAIRS;
    if (all)
        walk_pairs(step, 0, UINT32_MAX);
    else if (scan->index < step->plain.count)
        walk_pairs(step, step->plain.ranges[scan->index].first,
                   step->plain.ranges[scan->index].last);
    else if (scan->index < scan->set->count)
        look_up_pairs(step, scan->set->ranges[scan->index]);
    if (step->stopped)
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
    struct scan_step step = {
        .scan = scan,
        .host = host,
        .plain =
            is_all ? (struct group_set){&everything, 1, 0} : group_set_without_sources(scan->set),
        .with_pairs = is_all || scan->with_pairs,
        .left = size,
        .reader = reader,
        .context = context,
    };
    while (step.left > 0 && scan->part != SCAN_DONE)
        (scan->part == SCAN_GROUPS ? scan_groups : scan_pairs)(&step);
    scan->cost += size - step.left;
    return true;
}

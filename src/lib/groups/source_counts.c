#include "lib/groups/source_counts.h"

int source_counts_make(struct source_counts *counts, const struct group_set *set) {
    const size_t plain = group_set_without_sources(set).count;
    const size_t count = set->count - plain;
    if (count == 0)
        return 0;
    if (group_set_reserve(&counts->firsts, count) < 0 ||
        group_set_reserve(&counts->lasts, count) < 0)
        return -ENOMEM;
    for (size_t i = 0; i < count; i++) {
        const struct group_range range = set->ranges[plain + i];
        counts->firsts.ranges[i] = (struct group_range){range.first, range.first};
        counts->lasts.ranges[i] = (struct group_range){range.last, range.last};
    }
    counts->firsts.count = counts->lasts.count = count;
    group_set_sort(&counts->firsts);
    group_set_sort(&counts->lasts);
    /* Which first goes with which last makes no difference to the groups that are covered. */
    for (size_t i = 0; i < count; i++)
        if (group_set_add(&counts->groups, counts->firsts.ranges[i].first,
                          counts->lasts.ranges[i].last) < 0)
            return -ENOMEM;
    return 0;
}

size_t source_counts_of(const struct source_counts *counts, uint32_t group) {
    return group_set_seek(&counts->firsts, group + 1) - group_set_seek(&counts->lasts, group);
}

/* Sweeps over the ranges' ends to find a group that more than `limit` of them cover. */
uint32_t source_counts_find_over_limit(const struct source_counts *counts, size_t limit) {
    for (size_t i = limit; i < counts->firsts.count; i++)
        if (counts->lasts.ranges[i - limit].last >= counts->firsts.ranges[i].first)
            return counts->firsts.ranges[i].first;
    return 0;
}

void source_counts_clear(struct source_counts *counts) {
    group_set_clear(&counts->firsts);
    group_set_clear(&counts->lasts);
    group_set_clear(&counts->groups);
}

int source_counts_check(const struct group_set *set, struct error *error) {
    CLEANUP(source_counts_clear) struct source_counts counts = {0};
    if (source_counts_make(&counts, set) < 0)
        return FAIL_MEMORY(error);
    const uint32_t group = source_counts_find_over_limit(&counts, GROUP_SOURCES_MAX);
    return group != 0 ? group_text_refuse_sources(group, error) : 0;
}

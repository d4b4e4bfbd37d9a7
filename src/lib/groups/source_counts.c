#include "lib/groups/source_counts.h"

int group_cover_make(struct group_cover *cover, const struct group_set *set) {
    const size_t plain = group_set_without_sources(set).count;
    const size_t count = set->count - plain;
    if (count == 0)
        return 0;
    if (group_set_reserve(&cover->firsts, count) < 0 || group_set_reserve(&cover->lasts, count) < 0)
        return -ENOMEM;
    for (size_t i = 0; i < count; i++) {
        const struct group_range range = set->ranges[plain + i];
        cover->firsts.ranges[i] = (struct group_range){range.first, range.first};
        cover->lasts.ranges[i] = (struct group_range){range.last, range.last};
    }
    cover->firsts.count = cover->lasts.count = count;
    group_set_sort(&cover->firsts);
    group_set_sort(&cover->lasts);
    /* Which first goes with which last makes no difference to the groups that are covered. */
    for (size_t i = 0; i < count; i++)
        if (group_set_add(&cover->groups, cover->firsts.ranges[i].first,
                          cover->lasts.ranges[i].last) < 0)
            return -ENOMEM;
    return 0;
}

size_t group_cover_sources(const struct group_cover *cover, uint32_t group) {
    return group_set_seek(&cover->firsts, group + 1) - group_set_seek(&cover->lasts, group);
}

/* Sweeps over the ranges' ends to find a group that more than `limit` of them cover. */
uint32_t group_cover_find_crowded(const struct group_cover *cover, size_t limit) {
    for (size_t i = limit; i < cover->firsts.count; i++)
        if (cover->lasts.ranges[i - limit].last >= cover->firsts.ranges[i].first)
            return cover->firsts.ranges[i].first;
    return 0;
}

void group_cover_clear(struct group_cover *cover) {
    group_set_clear(&cover->firsts);
    group_set_clear(&cover->lasts);
    group_set_clear(&cover->groups);
}

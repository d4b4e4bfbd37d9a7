#include "igmphctl/switchtest/emulate/group_index.h"

#include "lib/groups/address.h"

static int by_group_and_source(const void *a, const void *b) {
    const struct group_range *x = a;
    const struct group_range *y = b;
    return x->first != y->first ? COMPARE(x->first, y->first) : COMPARE(x->source, y->source);
}

int group_index_make(struct group_index *index, const struct group_set *groups) {
    if (group_set_add_all(&index->all, groups) < 0)
        return -ENOMEM;
    group_set_drop_below(&index->all, GROUP_ALL_HOSTS + 1);
    const size_t size = (size_t)group_set_size(&index->all);
    struct group_range *memberships = index->memberships = calloc(size + 1, sizeof(*memberships));
    index->starts = calloc(size + 1, sizeof(*index->starts));
    if (!memberships || !index->starts)
        return -ENOMEM;
    struct group_set one;
    size_t filled = 0;
    for (struct group_cursor cursor = {0}; group_set_next_slice(&index->all, &cursor, 1, &one);)
        memberships[filled++] = one.ranges[0];
    qsort(memberships, size, sizeof(*memberships), by_group_and_source);
    for (uint32_t i = 0; i < size; i++)
        if (i == 0 || memberships[i].first != memberships[i - 1].first)
            index->starts[index->count++] = i;
    index->starts[index->count] = (uint32_t)size;
    return 0;
}

uint32_t group_index_find(const struct group_index *index, uint32_t group) {
    uint32_t low = 0;
    for (uint32_t high = index->count; low < high;) {
        const uint32_t middle = low + (high - low) / 2;
        const uint32_t found = index->memberships[index->starts[middle]].first;
        if (found == group)
            return middle;
        if (found < group)
            low = middle + 1;
        else
            high = middle;
    }
    return NO_GROUP;
}

void group_index_clear(struct group_index *index) {
    group_set_clear(&index->all);
    free(index->memberships);
    free(index->starts);
    *index = (struct group_index){0};
}

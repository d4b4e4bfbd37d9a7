#include "lib/groups/group_set.h"

static struct group_range every_group = {0, UINT32_MAX, SOURCE_EVERY};
const struct group_set group_set_all = {&every_group, 1, 0};

static uint64_t key_of(uint32_t source, uint32_t group) {
    return (uint64_t)source << 32 | group;
}

static uint64_t first_key(struct group_range range) {
    return key_of(range.source, range.first);
}

static uint64_t last_key(struct group_range range) {
    return key_of(range.source, range.last);
}

static bool absorbs(struct group_range *range, struct group_range next) {
    if (next.source != range->source || next.first < range->first ||
        next.first > (uint64_t)range->last + 1)
        return false;
    range->last = MAX(range->last, next.last);
    return true;
}

int group_set_reserve(struct group_set *set, size_t ranges) {
    return ARRAY_RESERVE(set->ranges, set->capacity, ranges);
}

int group_set_add(struct group_set *set, uint32_t first, uint32_t last) {
    return group_set_add_range(set, (struct group_range){first, last, SOURCE_ANY});
}

int group_set_add_range(struct group_set *set, struct group_range range) {
    if (set->count > 0 && absorbs(&set->ranges[set->count - 1], range))
        return 0;
    if (group_set_reserve(set, set->count + 1) < 0)
        return -ENOMEM;
    set->ranges[set->count++] = range;
    return 0;
}

int group_set_add_all(struct group_set *set, const struct group_set *other) {
    for (size_t i = 0; i < other->count; i++)
        if (group_set_add_range(set, other->ranges[i]) < 0)
            return -ENOMEM;
    return 0;
}

static void sort_by_byte(struct group_range *to, const struct group_range *from, size_t count,
                         unsigned shift) {
    size_t position[257] = {0};
    for (size_t i = 0; i < count; i++)
        position[(first_key(from[i]) >> shift & 0xff) + 1]++;
    for (size_t byte = 1; byte < 256; byte++)
        position[byte] += position[byte - 1];
    for (size_t i = 0; i < count; i++)
        to[position[first_key(from[i]) >> shift & 0xff]++] = from[i];
}

static int by_first_key(const void *a, const void *b) {
    return COMPARE(first_key(*(const struct group_range *)a),
                   first_key(*(const struct group_range *)b));
}

/* A radix sort, as qsort() is slow for a million ranges. */
void group_set_sort(struct group_set *set) {
    AUTO_FREE struct group_range *spare =
        set->count > 64 ? util_array(set->count, sizeof(*spare)) : NULL;
    if (!spare) {
        qsort(set->ranges, set->count, sizeof(*spare), by_first_key);
        return;
    }
    unsigned bits = 32;
    for (size_t i = 1; i < set->count && bits == 32; i++)
        bits += set->ranges[i].source != set->ranges[0].source ? 32 : 0;
    for (unsigned shift = 0; shift < bits; shift += 16) {
        sort_by_byte(spare, set->ranges, set->count, shift);
        sort_by_byte(set->ranges, spare, set->count, shift + 8);
    }
}

void group_set_normalise(struct group_set *set) {
    size_t sorted = 1;
    while (sorted < set->count &&
           first_key(set->ranges[sorted - 1]) <= first_key(set->ranges[sorted]))
        sorted++;
    if (sorted >= set->count)
        return;
    group_set_sort(set);
    size_t kept = 1;
    for (size_t i = 1; i < set->count; i++)
        if (!absorbs(&set->ranges[kept - 1], set->ranges[i]))
            set->ranges[kept++] = set->ranges[i];
    set->count = kept;
}

int group_set_unite(struct group_set *out, const struct group_set *a, const struct group_set *b) {
    for (size_t i = 0, j = 0; i < a->count || j < b->count;) {
        const bool from_a =
            j == b->count || (i < a->count && first_key(a->ranges[i]) <= first_key(b->ranges[j]));
        const struct group_range next = from_a ? a->ranges[i++] : b->ranges[j++];
        if (group_set_add_range(out, next) < 0)
            return -ENOMEM;
    }
    return 0;
}

int group_set_absorb(struct group_set *set, const struct group_set *other) {
    AUTO_SET struct group_set both = {0};
    const int r = group_set_unite(&both, set, other);
    if (r == 0)
        group_set_move(set, &both);
    return r;
}

static int compare_to_end(const void *key, const void *range) {
    return *(const uint64_t *)key > last_key(*(const struct group_range *)range);
}

/* Returns the index of the first range that ends at or after `key`. */
static size_t seek(const struct group_set *set, uint64_t key) {
    return util_lower_bound(&key, set->ranges, set->count, sizeof(*set->ranges), compare_to_end);
}

int group_set_subtract(struct group_set *out, const struct group_set *a,
                       const struct group_set *b) {
    size_t start = a->count > 0 ? seek(b, first_key(a->ranges[0])) : 0;
    for (size_t i = 0; i < a->count; i++) {
        const struct group_range range = a->ranges[i];
        uint64_t next = range.first;
        while (start < b->count && last_key(b->ranges[start]) < first_key(range))
            start++;
        for (size_t j = start; j < b->count && first_key(b->ranges[j]) <= last_key(range); j++) {
            if (b->ranges[j].first > next &&
                group_set_add_range(
                    out,
                    (struct group_range){(uint32_t)next, b->ranges[j].first - 1, range.source}) < 0)
                return -ENOMEM;
            next = (uint64_t)b->ranges[j].last + 1;
        }
        if (next <= range.last &&
            group_set_add_range(out,
                                (struct group_range){(uint32_t)next, range.last, range.source}) < 0)
            return -ENOMEM;
    }
    return 0;
}

size_t group_set_seek(const struct group_set *set, uint32_t address) {
    return seek(set, key_of(SOURCE_ANY, address));
}

void group_set_drop_below(struct group_set *set, uint32_t lowest) {
    size_t kept = 0;
    for (size_t i = 0; i < set->count; i++) {
        struct group_range range = set->ranges[i];
        range.first = MAX(range.first, lowest);
        if (range.first <= range.last)
            set->ranges[kept++] = range;
    }
    set->count = kept;
}

bool group_set_contains(const struct group_set *set, uint32_t address) {
    return group_set_contains_from(set, SOURCE_ANY, address);
}

bool group_set_contains_from(const struct group_set *set, uint32_t source, uint32_t group) {
    const size_t index = seek(set, key_of(source, group));
    return index < set->count && first_key(set->ranges[index]) <= key_of(source, group);
}

struct group_set group_set_without_sources(const struct group_set *set) {
    return (struct group_set){set->ranges, seek(set, key_of(SOURCE_ANY + 1, 0)), 0};
}

int group_set_flatten(struct group_set *out, const struct group_set *set) {
    for (size_t i = 0; i < set->count; i++)
        if (group_set_add(out, set->ranges[i].first, set->ranges[i].last) < 0)
            return -ENOMEM;
    group_set_normalise(out);
    return 0;
}

uint64_t group_set_size(const struct group_set *set) {
    uint64_t size = 0;
    for (size_t i = 0; i < set->count; i++)
        size += (uint64_t)set->ranges[i].last - set->ranges[i].first + 1;
    return size;
}

bool group_set_next_slice(const struct group_set *set, struct group_cursor *cursor, uint32_t size,
                          struct group_set *slice) {
    if (cursor->index == set->count)
        return false;
    const struct group_range head = set->ranges[cursor->index];
    if (cursor->done > 0 || head.last - head.first >= size) {
        const uint32_t first = head.first + cursor->done;
        cursor->part =
            (struct group_range){first, first + MIN(head.last - first, size - 1), head.source};
        cursor->index += cursor->part.last == head.last;
        cursor->done = cursor->part.last == head.last ? 0 : cursor->done + size;
        *slice = (struct group_set){&cursor->part, 1, 0};
        return true;
    }
    *slice = (struct group_set){.ranges = set->ranges + cursor->index};
    for (uint64_t taken = 0; cursor->index < set->count; cursor->index++, slice->count++) {
        taken += (uint64_t)set->ranges[cursor->index].last - set->ranges[cursor->index].first + 1;
        if (taken > size)
            break;
    }
    return true;
}

void group_set_move(struct group_set *to, struct group_set *from) {
    group_set_clear(to);
    *to = *from;
    *from = (struct group_set){0};
}

void group_set_clear(struct group_set *set) {
    if (set->capacity > 0)
        free(set->ranges);
    *set = (struct group_set){0};
}

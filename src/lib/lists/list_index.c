/*
 * Entries are ranges, and may overlap. In order of their first groups they form an interval tree:
 * the middle one of a span is its root, and `reaches` has the highest group in that span.
 */
#include "lib/lists/list_index.h"

static void sort_by_byte(struct list_entry *to, const struct list_entry *from, size_t count,
                         unsigned shift) {
    size_t starts[UINT8_MAX + 2] = {0};
    for (const struct list_entry *entry = from; entry < from + count; entry++)
        starts[(uint8_t)(entry->first >> shift) + 1]++;
    for (size_t byte = 1; byte <= UINT8_MAX; byte++)
        starts[byte] += starts[byte - 1];
    for (const struct list_entry *entry = from; entry < from + count; entry++)
        to[starts[(uint8_t)(entry->first >> shift)]++] = *entry;
}

int list_index_sort(struct list *list) {
    AUTO_FREE struct list_entry *spare = util_array(list->count + 1, sizeof(*spare));
    for (unsigned shift = 0; spare && list->count > 0 && shift < 32; shift += 16) {
        sort_by_byte(spare, list->entries, list->count, shift);
        sort_by_byte(list->entries, spare, list->count, shift + 8);
    }
    return spare ? 0 : -ENOMEM;
}

/* Orders by all that makes a channel but its group. */
static int compare_channels(const struct list *list, const struct list_entry *a,
                            const struct list_entry *b) {
    const uint32_t *sources[2];
    const size_t counts[] = {list_sources_of(list, a, &sources[0]),
                             list_sources_of(list, b, &sources[1])};
    const uint64_t x = counts[0] << 25 | (uint64_t)a->port << 9 | a->part * 2U | a->is_typed;
    const uint64_t y = counts[1] << 25 | (uint64_t)b->port << 9 | b->part * 2U | b->is_typed;
    const int order =
        x != y ? COMPARE(x, y) : memcmp(sources[0], sources[1], counts[0] * sizeof(uint32_t));
    return order != 0 ? order : channel_compare_names(list_name_of(list, a), list_name_of(list, b));
}

static int compare_ranges(const void *a, const void *b, void *list) {
    const struct list_entry *x = a;
    const struct list_entry *y = b;
    const int order = compare_channels(list, x, y);
    return order != 0 ? order : COMPARE(x->first, y->first);
}

/* A range that a file repeats would be found again for each of its groups. */
static int merge_repeated_ranges(struct list *list) {
    AUTO_FREE struct list_entry *ranges = util_array(list->count, sizeof(*ranges));
    if (!ranges)
        return -ENOMEM;
    size_t count = 0;
    size_t kept = 0;
    FOR_EACH (entry, list->entries, list->count)
        *(entry->last > entry->first ? &ranges[count++] : &list->entries[kept++]) = *entry;
    qsort_r(ranges, count, sizeof(*ranges), compare_ranges, list);
    struct list_entry *merged = NULL;
    FOR_EACH (range, ranges, count) {
        if (!merged || range->first > merged->last || compare_channels(list, merged, range) != 0)
            *(merged = &list->entries[kept++]) = *range;
        merged->last = MAX(merged->last, range->last);
        merged->name = MIN(merged->name, range->name);
    }
    list->count = kept;
    return 0;
}

static uint32_t note_reach(struct list *list, size_t start, size_t end) {
    if (start == end)
        return 0;
    const size_t middle = start + (end - start) / 2;
    const uint32_t left = note_reach(list, start, middle);
    const uint32_t right = note_reach(list, middle + 1, end);
    const uint32_t below = MAX(left, right);
    return list->reaches[middle] = MAX(below, list->entries[middle].last);
}

int list_index_make(struct list *list) {
    if (list->count == 0)
        return 0;
    if (merge_repeated_ranges(list) < 0 || list_index_sort(list) < 0)
        return -ENOMEM;
    list->reaches = util_array(list->count, sizeof(*list->reaches));
    if (!list->reaches)
        return -ENOMEM;
    note_reach(list, 0, list->count);
    return 0;
}

struct channel_search {
    const struct list *list;
    const char *interface;
    uint32_t group;
    struct channels *out;
};

static int add_channels(const struct channel_search *search, const struct list_entry *entry) {
    const char *own = search->list->parts[entry->part].interface;
    if (entry->last < search->group ||
        (own[0] && search->interface[0] && strcmp(own, search->interface) != 0))
        return 0;
    struct list_entry one = *entry;
    one.first = one.last = search->group;
    return list_add_channels(search->list, &one, search->out);
}

static int search_span(const struct channel_search *search, size_t start, size_t end) {
    const size_t middle = start + (end - start) / 2;
    if (start == end || search->list->reaches[middle] < search->group)
        return 0;
    int r = search_span(search, start, middle);
    if (r < 0 || search->list->entries[middle].first > search->group)
        return r;
    r = add_channels(search, &search->list->entries[middle]);
    return r < 0 ? r : search_span(search, middle + 1, end);
}

int list_index_find(const struct list *list, const char *interface, uint32_t group,
                    struct channels *out) {
    return search_span(&(struct channel_search){list, interface, group, out}, 0, list->count);
}

bool list_index_matches(const struct list *list, const char *interface, uint32_t group,
                        uint32_t source, uint16_t port, struct channels *room) {
    bool matches = false;
    room->count = 0;
    list_index_find(list, interface, group, room);
    for (size_t i = 0; i < room->count; i++)
        matches |= channel_matches(&room->all[i], source, port);
    return matches;
}

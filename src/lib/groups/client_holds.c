#include "lib/groups/client_holds.h"

#define NO_EDGE UINT64_MAX

bool group_pile_contains(const struct group_pile *pile, uint32_t source, uint32_t group) {
    bool odd = false;
    for (size_t i = 0; i < pile->count; i++)
        odd ^= group_set_contains_from(&pile->runs[i], source, group);
    return odd;
}

int group_pile_reserve(struct group_pile *pile) {
    return ARRAY_RESERVE(pile->runs, pile->capacity, pile->count + 1);
}

void group_pile_toggle(struct group_pile *pile, struct group_set *groups) {
    if (groups->count == 0)
        return;
    pile->runs[pile->count++] = *groups;
    *groups = (struct group_set){0};
}

/* A range has two edges: its first group, and the one after its last. */
static uint64_t edge_of(const struct group_set *run, size_t index) {
    if (index == 2 * run->count)
        return NO_EDGE;
    const struct group_range range = run->ranges[index / 2];
    return ((uint64_t)range.source << 32) + (index % 2 ? range.last + 1ULL : range.first);
}

/* An edge that both runs have is none of their merge. Returns false at the end of both. */
static bool merge_edge(struct group_pile *pile, const struct group_set runs[2]) {
    size_t *done = pile->edges_done;
    const uint64_t edges[] = {edge_of(&runs[0], done[0]), edge_of(&runs[1], done[1])};
    const uint64_t edge = MIN(edges[0], edges[1]);
    if (edge == NO_EDGE)
        return false;
    done[0] += edges[0] == edge;
    done[1] += edges[1] == edge;
    if (edges[0] == edges[1])
        return true;
    struct group_range *range = &pile->merged.ranges[pile->merged.count];
    if ((done[0] + done[1]) % 2) {
        *range = (struct group_range){.first = (uint32_t)edge, .source = (uint32_t)(edge >> 32)};
    } else {
        range->last = (uint32_t)edge - 1;
        pile->merged.count++;
    }
    return true;
}

bool group_pile_merge_some(struct group_pile *pile, bool all, size_t size) {
    if (pile->count < 2)
        return false;
    struct group_set *runs = &pile->runs[pile->count - 2];
    if ((!all && runs[0].count > 2 * runs[1].count) ||
        group_set_reserve(&pile->merged, runs[0].count + runs[1].count) < 0)
        return false;
    size_t edges_left = 2 * size;
    while (edges_left > 0 && merge_edge(pile, runs))
        edges_left--;
    if (edges_left == 0)
        return true;
    group_set_clear(&runs[1]);
    group_set_move(&runs[0], &pile->merged);
    pile->edges_done[0] = pile->edges_done[1] = 0;
    pile->count--;
    if (runs[0].count == 0)
        group_set_clear(&pile->runs[--pile->count]);
    return true;
}

size_t group_pile_ranges(const struct group_pile *pile) {
    size_t ranges = 0;
    for (size_t i = 0; i < pile->count; i++)
        ranges += pile->runs[i].count;
    return ranges;
}

void group_pile_clear(struct group_pile *pile) {
    while (pile->count > 0)
        group_set_clear(&pile->runs[--pile->count]);
    group_set_clear(&pile->merged);
    free(pile->runs);
    *pile = (struct group_pile){0};
}

#include "lib/groups/client_holds.h"

#define NO_EDGE UINT64_MAX

bool client_holds_contains(const struct client_holds *holds, uint32_t source, uint32_t group) {
    bool odd = false;
    for (size_t i = 0; i < holds->count; i++)
        odd ^= group_set_contains_from(&holds->runs[i], source, group);
    return odd;
}

int client_holds_reserve(struct client_holds *holds) {
    return ARRAY_RESERVE(holds->runs, holds->capacity, holds->count + 1);
}

void client_holds_toggle(struct client_holds *holds, struct group_set *groups) {
    if (groups->count == 0)
        return;
    holds->runs[holds->count++] = *groups;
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
static bool merge_edge(struct client_holds *holds, const struct group_set runs[2]) {
    size_t *done = holds->edges_done;
    const uint64_t edges[] = {edge_of(&runs[0], done[0]), edge_of(&runs[1], done[1])};
    const uint64_t edge = MIN(edges[0], edges[1]);
    if (edge == NO_EDGE)
        return false;
    done[0] += edges[0] == edge;
    done[1] += edges[1] == edge;
    if (edges[0] == edges[1])
        return true;
    struct group_range *range = &holds->merged.ranges[holds->merged.count];
    if ((done[0] + done[1]) % 2) {
        *range = (struct group_range){.first = (uint32_t)edge, .source = (uint32_t)(edge >> 32)};
    } else {
        range->last = (uint32_t)edge - 1;
        holds->merged.count++;
    }
    return true;
}

bool client_holds_merge_some(struct client_holds *holds, bool all, size_t size) {
    if (holds->count < 2)
        return false;
    struct group_set *runs = &holds->runs[holds->count - 2];
    if ((!all && runs[0].count > 2 * runs[1].count) ||
        group_set_reserve(&holds->merged, runs[0].count + runs[1].count) < 0)
        return false;
    size_t edges_left = 2 * size;
    while (edges_left > 0 && merge_edge(holds, runs))
        edges_left--;
    if (edges_left == 0)
        return true;
    group_set_clear(&runs[1]);
    group_set_move(&runs[0], &holds->merged);
    holds->edges_done[0] = holds->edges_done[1] = 0;
    holds->count--;
    if (runs[0].count == 0)
        group_set_clear(&holds->runs[--holds->count]);
    return true;
}

size_t client_holds_ranges(const struct client_holds *holds) {
    size_t ranges = 0;
    for (size_t i = 0; i < holds->count; i++)
        ranges += holds->runs[i].count;
    return ranges;
}

void client_holds_clear(struct client_holds *holds) {
    while (holds->count > 0)
        group_set_clear(&holds->runs[--holds->count]);
    group_set_clear(&holds->merged);
    free(holds->runs);
    *holds = (struct client_holds){0};
}

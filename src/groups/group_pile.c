#include "groups/group_pile.h"

#include <errno.h>

#define MERGED_MAX 65536 /* ranges; a longer merge would hold up the daemon's loop */

int group_pile_sift(const struct group_pile *pile, const struct group_set *slice,
                    struct group_set *out) {
    AUTO_SET struct group_set left = {slice->ranges, slice->count, 0};
    for (size_t i = 0; i < pile->count; i++) {
        AUTO_SET struct group_set fewer = {0};
        if (group_set_subtract(&fewer, &left, &pile->runs[i]) < 0)
            return -ENOMEM;
        group_set_move(&left, &fewer);
    }
    return group_set_add_all(out, &left);
}

int group_pile_reserve(struct group_pile *pile) {
    struct group_set *runs = util_grow(pile->runs, &pile->capacity, pile->count + 1, sizeof(*runs));
    if (!runs)
        return -ENOMEM;
    pile->runs = runs;
    return 0;
}

void group_pile_add(struct group_pile *pile, struct group_set *groups) {
    if (groups->count == 0)
        return;
    pile->runs[pile->count++] = *groups;
    *groups = (struct group_set){0};
    /* For want of memory the runs stay apart, which is only slower. */
    for (struct group_set *top = &pile->runs[pile->count - 1];
         pile->count > 1 && top[-1].count <= 2 * top->count &&
         top[-1].count + top->count <= MERGED_MAX && group_set_absorb(top - 1, top) == 0;
         pile->count--)
        group_set_clear(top--);
}

int group_pile_subtract(struct group_pile *rest, const struct group_pile *pile,
                        const struct group_set *groups) {
    for (size_t i = 0; i < pile->count; i++) {
        AUTO_SET struct group_set run = {0};
        if (group_set_subtract(&run, &pile->runs[i], groups) < 0 || group_pile_reserve(rest) < 0)
            return -ENOMEM;
        group_pile_add(rest, &run);
    }
    return 0;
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
    free(pile->runs);
    *pile = (struct group_pile){0};
}

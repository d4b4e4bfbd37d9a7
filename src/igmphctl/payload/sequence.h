/*
 * Loss, repeats and disorder in one series of numbers that do not wrap. A missing number is a hole
 * at first, and is counted as lost only when it is settled, so that the count never has to fall.
 */
#pragma once

#include "lib/base/util.h"

#define SEQUENCE_WINDOW 4096U      /* a hole that is further back is settled */
#define SEQUENCE_BASE (1ULL << 32) /* numbers must be far from 0, so add this */

struct sequence {
    uint64_t highest, lowest;
    uint64_t settled;                         /* the holes up to here are counted */
    uint64_t uncertain_first, uncertain_last; /* holes that our own drops may explain */
    uint64_t *holes;                          /* a bit for each number of the window, or NULL */
    uint64_t hole_count;
    uint64_t lost, uncertain, duplicates, reordered;
};

enum arrival {
    ARRIVAL_NEXT,
    ARRIVAL_AHEAD, /* it leaves holes */
    ARRIVAL_LATE,
    ARRIVAL_REPEAT, /* it says nothing new */
};

/* Returns a sequence that expects `first`. */
static inline struct sequence sequence_start(uint64_t first) {
    return (struct sequence){.highest = first - 1, .lowest = first, .settled = first - 1};
}

/* For sequence_count(). */
enum arrival sequence_count_unusual(struct sequence *sequence, uint64_t number, uint32_t count,
                                    bool follows_drops);

/* Counts a datagram that has brought so many numbers. With none, it says which is the next. */
static inline enum arrival sequence_count(struct sequence *sequence, uint64_t number,
                                          uint32_t count, bool follows_drops) {
    if (number != sequence->highest + 1 || count == 0 || sequence->hole_count > 0)
        return sequence_count_unusual(sequence, number, count, follows_drops);
    sequence->highest += count;
    return ARRIVAL_NEXT;
}

/* Counts the holes up to `last` as lost. */
void sequence_settle(struct sequence *sequence, uint64_t last);

/* Returns how many numbers from `first` to `last` have not come, as far as the window reaches. */
uint64_t sequence_holes(const struct sequence *sequence, uint64_t first, uint64_t last);

/* Frees the contents. */
void sequence_clear(struct sequence *sequence);

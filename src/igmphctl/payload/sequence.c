#include "igmphctl/payload/sequence.h"

static uint64_t window_start(const struct sequence *sequence) {
    return sequence->highest - SEQUENCE_WINDOW + 1;
}

static uint64_t *word_of(const struct sequence *sequence, uint64_t number) {
    return &sequence->holes[number % SEQUENCE_WINDOW / 64];
}

/* The bits of the numbers from `first` to `last` that are in the word of `first`. */
static uint64_t bits_of(uint64_t first, uint64_t last) {
    const uint64_t top = MIN(last, first | 63) % 64;
    return UINT64_MAX << first % 64 & UINT64_MAX >> (63 - top);
}

uint64_t sequence_holes(const struct sequence *sequence, uint64_t first, uint64_t last) {
    uint64_t count = 0;
    last = MIN(last, sequence->highest);
    for (first = MAX(first, window_start(sequence)); sequence->hole_count > 0 && first <= last;
         first = (first | 63) + 1)
        count += (uint64_t)__builtin_popcountll(*word_of(sequence, first) & bits_of(first, last));
    return count;
}

static void close_holes(struct sequence *sequence, uint64_t first, uint64_t last) {
    const uint64_t count = sequence_holes(sequence, first, last);
    sequence->hole_count -= count;
    for (; count > 0 && first <= last; first = (first | 63) + 1)
        *word_of(sequence, first) &= ~bits_of(first, last);
}

/* Without memory, they are left out: a late datagram must not be counted as lost. */
static void open_holes(struct sequence *sequence, uint64_t first, uint64_t last) {
    if (first <= last && !sequence->holes)
        sequence->holes = calloc(SEQUENCE_WINDOW / 64, sizeof(*sequence->holes));
    if (first > last || !sequence->holes)
        return;
    sequence->hole_count += last - first + 1;
    for (; first <= last; first = (first | 63) + 1)
        *word_of(sequence, first) |= bits_of(first, last);
}

void sequence_settle(struct sequence *sequence, uint64_t last) {
    last = MIN(last, sequence->highest);
    if (last <= sequence->settled)
        return;
    const uint64_t first = sequence->settled + 1;
    const uint64_t uncertain_holes = sequence_holes(sequence, MAX(first, sequence->uncertain_first),
                                                    MIN(last, sequence->uncertain_last));
    sequence->uncertain += uncertain_holes;
    sequence->lost += sequence_holes(sequence, first, last) - uncertain_holes;
    sequence->settled = last;
}

static void advance(struct sequence *sequence, uint64_t number, uint64_t last, bool follows_drops) {
    const uint64_t before = sequence->highest;
    const uint64_t passed = last - SEQUENCE_WINDOW; /* the last that leaves the window */
    sequence_settle(sequence, passed);
    close_holes(sequence, window_start(sequence), MIN(passed, before));
    if (follows_drops && number > before + 1) {
        if (sequence->uncertain_last <= sequence->settled)
            sequence->uncertain_first = before + 1;
        sequence->uncertain_last = number - 1;
    }
    if (passed > before) {
        *(follows_drops ? &sequence->uncertain : &sequence->lost) +=
            MIN(passed, number - 1) - before;
        sequence->settled = passed;
    }
    sequence->highest = last;
    open_holes(sequence, MAX(before, passed) + 1, number - 1);
}

/* While nothing is counted as missing, the series can still turn out to have begun earlier. */
static void begin_earlier(struct sequence *sequence, uint64_t number, uint64_t last) {
    if (number < window_start(sequence) || sequence->lost + sequence->uncertain > 0)
        return;
    open_holes(sequence, last + 1, sequence->lowest - 1);
    sequence->lowest = sequence->settled = number;
}

enum arrival sequence_count_unusual(struct sequence *sequence, uint64_t number, uint32_t count,
                                    bool follows_drops) {
    const uint64_t next = sequence->highest + 1;
    const uint64_t last = number + count - 1;
    if (last >= next) {
        close_holes(sequence, MAX(number, window_start(sequence)), next - 1);
        advance(sequence, MAX(number, next), last, follows_drops);
        return number <= next ? ARRIVAL_NEXT : ARRIVAL_AHEAD;
    }
    if (count == 0)
        return ARRIVAL_REPEAT;
    if (number < sequence->lowest) {
        begin_earlier(sequence, number, last);
    } else if (sequence_holes(sequence, number, last) > 0) {
        close_holes(sequence, MAX(number, window_start(sequence)), last);
    } else if (number >= window_start(sequence)) {
        sequence->duplicates++;
        return ARRIVAL_REPEAT;
    }
    sequence->reordered++;
    return ARRIVAL_LATE;
}

void sequence_clear(struct sequence *sequence) {
    free(sequence->holes);
    *sequence = (struct sequence){0};
}

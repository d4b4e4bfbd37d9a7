/* The numbers that have come on one leg, as runs without a gap. A sound leg has just one run. */
#pragma once

#include "lib/base/util.h"

/* From `first` up to `end`. That of a heartbeat is empty. */
struct number_run {
    uint64_t first, end;
    double first_s, last_s;
    bool follows_drops; /* we may have missed the numbers before it */
};

/* Zeroed, it is empty. */
struct number_runs {
    struct number_run *all; /* ascending; none touches another */
    size_t count, capacity;
};

/* Adds numbers, which may be late or repeated. */
int number_runs_add(struct number_runs *runs, struct number_run added);

/* Forgets the runs that end before a number, except the last. */
void number_runs_forget(struct number_runs *runs, uint64_t number);

/* Frees the contents. */
void number_runs_clear(struct number_runs *runs);

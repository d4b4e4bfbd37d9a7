/* The results of measure, as JSON and as text. */
#pragma once

#include "igmphctl/switchtest/measure/capacity_test.h"

#include <jansson.h>

/* What the rounds have shown, beside the delays that the capacity test keeps. */
struct measure_report {
    const char *interface;
    uint32_t rounds;                 /* that were completed */
    struct cycle_counts sum, fewest; /* `fewest` is the round in which the fewest were forwarded */
    uint64_t most_forwarded;
    uint64_t joined;          /* in that round */
    struct group_set missing; /* the groups that did not come in that round */
    uint64_t capacity;        /* the least of any round */
    bool knows_capacity, floods;
    uint64_t retries;
    uint64_t capture_drops;
    bool interrupted;
};

/* Adds the round that has just ended. */
int measure_report_add_round(struct measure_report *report, const struct capacity_test *test,
                             const struct cycle_counts *counts);

/* True if any stream came. */
static inline bool measure_report_has_streams(const struct measure_report *report) {
    return report->most_forwarded > 0 || report->floods;
}

/* Returns the results, or NULL. It sorts the capacity test's delays. */
json_t *measure_report_describe(const struct measure_report *report, struct capacity_test *test);

/* Prints such results as text. */
void measure_report_print(const json_t *results);

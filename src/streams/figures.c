#include "streams/figures.h"

void figures_add(struct figures *sum, const struct figures *part) {
    sum->kind = part->kind ? part->kind : sum->kind;
    sum->has_numbers |= part->has_numbers;
    sum->has_continuity |= part->has_continuity;
    sum->has_jitter |= part->has_jitter;
    sum->lost += part->lost;
    sum->duplicates += part->duplicates;
    sum->reordered += part->reordered;
    sum->restarts += part->restarts;
    sum->continuity_errors += part->continuity_errors;
    sum->uncertain += part->uncertain;
    sum->jitter_s = MAX(sum->jitter_s, part->jitter_s);
    sum->max_jitter_s = MAX(sum->max_jitter_s, part->max_jitter_s);
    sum->longest_gap_s = MAX(sum->longest_gap_s, part->longest_gap_s);
    sum->outages += part->outages;
}

#include "igmphctl/payload/stream_stats.h"

#include <stdio.h>
#include <string.h>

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

struct figures_text figures_name_faults(const struct figures *figures) {
    const struct {
        uint64_t count;
        const char *word;
        bool is_noun;
    } faults[] = {{figures->lost, "lost"},
                  {figures->duplicates, "duplicated"},
                  {figures->reordered, "reordered"},
                  {figures->restarts, "restart", true},
                  {figures->continuity_errors, "continuity error", true},
                  {figures->uncertain, "uncertain"}};
    struct figures_text out = {""};
    for (size_t i = 0; i < ARRAY_LENGTH(faults); i++) {
        const size_t used = strlen(out.text);
        if (faults[i].count > 0)
            snprintf(out.text + used, sizeof(out.text) - used, "%s%ju %s%s", used > 0 ? ", " : "",
                     (uintmax_t)faults[i].count, faults[i].word,
                     faults[i].is_noun ? util_plural(faults[i].count) : "");
    }
    return out;
}

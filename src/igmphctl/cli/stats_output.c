#include "igmphctl/cli/stats_output.h"

#include <stdio.h>

static json_t *count_if(bool is_known, uint64_t count) {
    return is_known ? json_integer((json_int_t)(count & INT64_MAX)) : json_null();
}

/* Time stamps are no finer than this, so further digits would be noise. */
static json_t *seconds_if(bool is_known, double seconds) {
    return is_known ? json_real((double)(int64_t)(seconds * 1e7 + 0.5) / 1e7) : json_null();
}

void figures_report_add_faults(json_t *object, const struct figures *figures) {
    const bool numbered = figures->has_numbers;
    json_object_update_new(
        object,
        json_pack("{ss? so so so so so so}", "kind", figures->kind, "lost",
                  count_if(numbered, figures->lost), "duplicates",
                  count_if(numbered, figures->duplicates), "reordered",
                  count_if(numbered, figures->reordered), "restarts",
                  count_if(numbered, figures->restarts), "continuity_errors",
                  count_if(figures->has_continuity, figures->continuity_errors), "uncertain",
                  count_if(numbered || figures->has_continuity, figures->uncertain)));
}

void figures_report_add(json_t *object, const struct figures *figures) {
    figures_report_add_faults(object, figures);
    json_object_update_new(
        object,
        json_pack("{so so so so}", "jitter", seconds_if(figures->has_jitter, figures->jitter_s),
                  "max_jitter", seconds_if(figures->has_jitter, figures->max_jitter_s),
                  "longest_gap",
                  seconds_if(figures->kind || figures->longest_gap_s > 0, figures->longest_gap_s),
                  "outages", count_if(true, figures->outages)));
}

struct figures_text figures_report_time(double seconds) {
    struct figures_text out;
    const bool is_short = seconds < 0.9995;
    const double value = MAX(seconds, 0) * (is_short ? 1000 : 1);
    snprintf(out.text, sizeof(out.text), "%.*f %s", (value < 99.95) + (value < 9.995), value,
             is_short ? "ms" : "s");
    return out;
}

#include "igmphctl/cli/stats_output.h"

/* Time stamps are no finer than 100 ns, so further digits would be noise. */
static json_t *describe(const struct figures *figures, const struct stat_field *field) {
    if (!figures_has(figures, field))
        return json_null();
    if (!field->is_seconds)
        return message_count(true, figures_count(figures, field));
    return json_real((double)(int64_t)(figures_seconds(figures, field) * 1e7 + 0.5) / 1e7);
}

void figures_report_add(json_t *object, const struct figures *figures, bool only_faults) {
    json_object_set_new(object, "kind", message_text(figures->kind));
    FOR_EACH_STAT (field)
        if (field->fault || !only_faults)
            json_object_set_new(object, field->key, describe(figures, field));
}

struct figures_text figures_report_time(double seconds) {
    struct figures_text out;
    const bool is_short = seconds < 0.9995;
    const double value = MAX(seconds, 0) * (is_short ? 1000 : 1);
    snprintf(out.text, sizeof(out.text), "%.*f %s", (value < 99.95) + (value < 9.995), value,
             is_short ? "ms" : "s");
    return out;
}

#include "igmphctl/cli/stats_output.h"

#include "igmphctl/payload/liveness.h"

/* Time stamps are no finer than 100 ns, so further digits would be noise. */
json_t *stats_output_seconds(double seconds) {
    return json_real((double)(int64_t)(seconds * 1e7 + 0.5) / 1e7);
}

json_t *stats_output_value(const struct stream_stats *stats, const struct stat_field *field) {
    if (!stats_has(stats, field))
        return json_null();
    return field->is_seconds ? stats_output_seconds(stats_seconds(stats, field))
                             : message_count(true, stats_count(stats, field));
}

json_t *stats_output_checks(const struct stream_stats *stats) {
    json_t *checks = stats->has_ts ? json_object() : json_null();
    FOR_EACH_STAT (field)
        if (field->check && stats->has_ts)
            json_object_set_new_nocheck(checks, field->check, stats_output_value(stats, field));
    return checks;
}

json_t *stats_output_faults(unsigned faults) {
    json_t *ids = json_array();
    for (size_t fault = 0; fault < STREAM_FAULT_COUNT; fault++)
        if (liveness_fault_id(faults, fault))
            json_array_append_new(ids, json_string(liveness_fault_id(faults, fault)));
    return ids;
}

void stats_output_add(json_t *object, const struct stream_stats *stats, bool only_faults) {
    json_object_set_new(object, "kind", message_text(stats->kind));
    FOR_EACH_STAT (field)
        if (field->key && (field->fault || !only_faults))
            json_object_set_new(object, field->key, stats_output_value(stats, field));
    json_object_set_new(object, "tr101290", stats_output_checks(stats));
}

struct stats_text stats_output_time(double seconds) {
    struct stats_text out;
    const bool is_short = seconds < 0.9995;
    const double value = MAX(seconds, 0) * (is_short ? 1000 : 1);
    snprintf(out.text, sizeof(out.text), "%.*f %s", (value < 99.95) + (value < 9.995), value,
             is_short ? "ms" : "s");
    return out;
}

struct stats_text stats_output_clock(double time_s, bool with_date) {
    struct stats_text out = {"-"};
    struct tm local;
    if (localtime_r(&(time_t){(time_t)time_s}, &local))
        strftime(out.text, sizeof(out.text), with_date ? "%F %T" : "%T", &local);
    return out;
}

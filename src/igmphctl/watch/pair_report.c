#include "igmphctl/watch/pair_report.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/watch/table_report.h"

#include <math.h>

static json_t *describe_leg(const struct leg_status *status, enum leg leg) {
    json_t *fields = channel_text_describe(link_label_name(&status->link), status->address);
    table_report_add_tags(fields, &status->link);
    json_object_del(fields, "name");
    json_object_update_new(fields, json_pack("{ss ss? so}", "leg", leg_name(leg), "state",
                                             liveness_state_name(status->state), "faults",
                                             stats_output_faults(status->faults)));
    return fields;
}

json_t *pair_report_add(json_t *object, const struct pair_status *status, const char *name) {
    const struct channel_stats *totals = &status->totals;
    const struct stream_stats *checks = &totals->checks;
    const struct merge_figures *figures = &status->figures;
    json_object_update_new(object, json_pack("{so s[oo] ss? so ss? sb}", "name", message_text(name),
                                             "legs", describe_leg(&status->legs[0], LEG_A),
                                             describe_leg(&status->legs[1], LEG_B), "state",
                                             liveness_state_name(status->state), "faults",
                                             stats_output_faults(status->faults), "kind",
                                             checks->kind, "merged", status->is_merged));
    FOR_EACH_STAT (field)
        if (field->is_of_pair)
            json_object_set_new(object, field->key, stats_output_value(checks, field));
    json_object_update_new(
        object,
        json_pack(
            "{so so so ss?}", "covered", message_count(status->is_merged, figures->covered), "skew",
            figures->has_skew ? stats_output_seconds(fabs(figures->skew_s)) : json_null(),
            "max_skew", figures->has_skew ? stats_output_seconds(figures->max_skew_s) : json_null(),
            "later_leg",
            leg_name(figures->skew_s > 0   ? LEG_B
                     : figures->skew_s < 0 ? LEG_A
                                           : LEG_NONE)));
    json_object_update_new(
        object, json_pack("{so so so}", "silent_seconds", stats_output_seconds(totals->silent_s),
                          "damaged_seconds", stats_output_seconds(totals->damaged_s),
                          "unprotected_seconds", stats_output_seconds(totals->unprotected_s)));
    return object;
}

struct error pair_report_line(const struct pair_status *status, const char *name) {
    const struct stream_stats *checks = &status->totals.checks;
    const unsigned of_output = status->faults & ~(STREAM_FAULTS_OF_PAIR | 1U << STREAM_FAULT_LOSS);
    struct error line;
    error_format(&line, "pair %s", channel_text_pair(status->key.legs).text);
    if (name)
        error_append(&line, " (%.*s)", (int)NAME_TEXT_MAX, name);
    error_append(&line, ": %s", liveness_state_name(status->state));
    for (size_t i = 0; status->state == STATE_UNPROTECTED && i < PAIR_LEGS; i++) {
        const struct link_text link = link_label_text(&status->legs[i].link, ' ');
        if (status->legs[i].state != STATE_OK)
            error_append(&line, ", leg %s%s%s is %s", leg_name(i == 0 ? LEG_A : LEG_B),
                         link.text[0] ? " on " : "", link.text,
                         liveness_state_name(status->legs[i].state));
    }
    if (of_output != 0)
        error_append(&line, ", %s", liveness_fault_words(of_output).text);
    if (status->faults & 1U << STREAM_FAULT_LEGS_DIFFER)
        error_append(&line, ", its legs differ and are not merged");
    if (status->faults & 1U << STREAM_FAULT_LEGS_APART)
        error_append(&line, ", its legs are %s apart, which is too far for a receiver",
                     stats_output_time(fabs(status->figures.skew_s)).text);
    if (stats_missing(checks) + status->figures.covered > 0)
        error_append(&line, "; so far %ju%s lost on both legs, %ju covered",
                     (uintmax_t)stats_missing(checks),
                     checks->has_message_numbers ? " of its messages" : "",
                     (uintmax_t)status->figures.covered);
    return line;
}

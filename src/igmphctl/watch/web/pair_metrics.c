#include "igmphctl/watch/web/pair_metrics.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/prometheus.h"
#include "igmphctl/watch/web/stream_metrics.h"

#include <math.h>

static const struct {
    const char *name, *type, *help;
} families[] = {
    {"pair_lost_total", "counter", "Datagrams that came on neither leg."},
    {"pair_lost_messages_total", "counter", "Messages of a feed that came on neither leg."},
    {"pair_covered_total", "counter", "What was lost on just one leg."},
    {"pair_uncertain_total", "counter", "Losses on both legs that the capture may explain."},
    {"pair_skew_seconds", "gauge", "By how much one leg is behind the other."},
    {"pair_max_skew_seconds", "gauge", "The highest skew so far."},
    {"pair_outages_total", "counter", "Times that both legs fell silent."},
    {"pair_silent_seconds_total", "counter", "Time for which both legs were silent."},
    {"pair_damaged_seconds_total", "counter", "Time for which neither leg covered a fault."},
    {"pair_unprotected_seconds_total", "counter", "Time for which it rested on one leg."},
};

/* Returns the figure of one of those families, or NAN if it is not known. */
static double figure_of(const struct pair_status *status, size_t family) {
    const struct channel_stats *totals = &status->totals;
    const struct stream_stats *checks = &totals->checks;
    const struct merge_figures *merged = &status->figures;
    const double figures[ARRAY_LENGTH(families)] = {
        checks->has_numbers ? (double)checks->lost : (double)NAN,
        checks->has_message_numbers ? (double)checks->lost_messages : (double)NAN,
        status->is_merged ? (double)merged->covered : (double)NAN,
        status->is_merged ? (double)merged->uncertain : (double)NAN,
        merged->has_skew ? fabs(merged->skew_s) : (double)NAN,
        merged->has_skew ? merged->max_skew_s : (double)NAN,
        (double)checks->outages,
        totals->silent_s,
        totals->damaged_s,
        totals->unprotected_s};
    return figures[family];
}

/* Prints a sample up to its last label. */
static void start_sample(FILE *out, const char *family, const struct snapshot *snapshot,
                         const struct snapshot_pair *pair) {
    fprintf(out, "igmphd_%s{pair=\"%s\"", family, channel_text_pair(pair->status.key.legs).text);
    metrics_print_label(out, ",name", snapshot_name(snapshot, pair->name));
}

static void print_states(FILE *out, const struct snapshot *snapshot) {
    metrics_print_family(out, "pair_state", "gauge", "Which state a pair has now.");
    FOR_EACH (pair, snapshot->pairs, snapshot->pair_count)
        for (enum stream_state state = STATE_OK; state <= STATE_UNPROTECTED; state++) {
            start_sample(out, "pair_state", snapshot, pair);
            fprintf(out, ",state=\"%s\"} %d\n", liveness_state_name(state),
                    pair->status.state == state);
        }
    metrics_print_family(out, "pair_fault", "gauge", "A fault that a pair has now.");
    FOR_EACH (pair, snapshot->pairs, snapshot->pair_count)
        for (size_t fault = 0; fault < STREAM_FAULT_COUNT; fault++)
            if (liveness_fault_id(pair->status.faults, fault)) {
                start_sample(out, "pair_fault", snapshot, pair);
                fprintf(out, ",fault=\"%s\"} 1\n", liveness_fault_id(pair->status.faults, fault));
            }
}

static void print_legs(FILE *out, const struct snapshot *snapshot) {
    metrics_print_family(out, "pair_leg", "gauge", "A channel that is a leg of a pair.");
    FOR_EACH (pair, snapshot->pairs, snapshot->pair_count)
        for (size_t i = 0; i < PAIR_LEGS; i++) {
            struct channel channel = pair->status.legs[i].address;
            channel.name = snapshot_name(snapshot, pair->leg_names[i]);
            fputs("igmphd_pair_leg", out);
            stream_metrics_print_labels(out, &pair->status.legs[i].link, &channel);
            fprintf(out, ",pair=\"%s\",leg=\"%s\"} 1\n",
                    channel_text_pair(pair->status.key.legs).text,
                    leg_name(i == 0 ? LEG_A : LEG_B));
        }
}

void pair_metrics_print(FILE *out, const struct snapshot *snapshot) {
    print_states(out, snapshot);
    print_legs(out, snapshot);
    for (size_t family = 0; family < ARRAY_LENGTH(families); family++) {
        metrics_print_family(out, families[family].name, families[family].type,
                             families[family].help);
        FOR_EACH (pair, snapshot->pairs, snapshot->pair_count) {
            const double figure = figure_of(&pair->status, family);
            if (isnan(figure))
                continue;
            start_sample(out, families[family].name, snapshot, pair);
            fprintf(out, "} %.*f\n", strstr(families[family].name, "seconds") ? 6 : 0, figure);
        }
    }
}

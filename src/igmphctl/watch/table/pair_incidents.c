#include "igmphctl/watch/table/pair_incidents.h"

#define COVER_KNOWN_S 4.0 /* after which it is known that one leg has covered for the other */

/* True if a leg's incident is one of the pair's own, which that leg has only met a little apart. */
static bool is_shared(const struct watched_pair *pair, const struct channel_period *period) {
    const struct channel_period *own = timeline_find(
        &pair->output->incidents, 1U << PERIOD_SILENT | 1U << PERIOD_DAMAGED, period->end_s);
    return own && period->start_s > own->start_s - MERGE_LAG_MAX_S &&
           period->end_s < own->end_s + MERGE_LAG_MAX_S;
}

/* Counts up to a time, for the incidents that began before another. Damage and silence stay. */
static void count_unprotected(struct watched_pair *pair, double until_s, double begun_s) {
    FOR_EACH (leg, pair->legs, PAIR_LEGS)
        FOR_EACH (period, leg->channel->incidents.all, leg->channel->incidents.count)
            if (period->start_s < begun_s && !is_shared(pair, period))
                watched_channel_count_time(pair->output,
                                           (struct channel_period){period->start_s,
                                                                   MIN(period->end_s, until_s),
                                                                   .kind = PERIOD_UNPROTECTED});
    watched_channel_count_time(
        pair->output,
        (struct channel_period){pair->unmerged.start_s, MIN(pair->unmerged.end_s, until_s),
                                .faults = pair->status.faults & STREAM_FAULTS_OF_PAIR,
                                .kind = PERIOD_UNPROTECTED});
}

static void count_silence(struct watched_pair *pair, struct time_span span) {
    struct watched_channel *output = pair->output;
    const bool is_outage = span.start_s > pair->outage_s && pair->status.has_come &&
                           span.start_s > output->liveness.watched_s;
    pair->outage_s = MAX(pair->outage_s, span.start_s);
    output->totals.checks.outages += is_outage;
    output->liveness.resumed_s = MAX(output->liveness.resumed_s, span.end_s);
    count_unprotected(pair, span.start_s, span.start_s - MERGE_LAG_MAX_S);
    watched_channel_count_time(output, (struct channel_period){span.start_s, span.end_s,
                                                               .kind = PERIOD_SILENT,
                                                               .is_outage = is_outage});
}

/* A silent leg covers nothing. Of merged legs, only the merge knows what both have lost. */
static void count_overlap(const struct channel_table *table, struct watched_pair *pair,
                          const struct channel_period *a, const struct channel_period *b) {
    struct watched_channel *output = pair->output;
    const struct time_span span = {MAX(a->start_s, b->start_s), MIN(a->end_s, b->end_s)};
    const double damaged_s = output->totals.damaged_s;
    if (a->kind == PERIOD_SILENT && b->kind == PERIOD_SILENT) {
        if (span.end_s - span.start_s + LIVENESS_ROUNDING_S >= table->settings.silent_s ||
            (output->liveness.is_out && span.end_s >= table->clock.counted_s))
            count_silence(pair, span);
        return;
    }
    const unsigned faults = (a->kind == PERIOD_SILENT ? ~0U : a->faults) &
                            (b->kind == PERIOD_SILENT ? ~0U : b->faults) &
                            (pair->status.is_merged ? ~(1U << STREAM_FAULT_LOSS) : ~0U);
    if (faults != 0)
        watched_channel_count_time(output, (struct channel_period){span.start_s, span.end_s,
                                                                   .faults = (uint16_t)faults,
                                                                   .kind = PERIOD_DAMAGED});
    if (faults & 1U << STREAM_FAULT_LOSS && output->totals.damaged_s > damaged_s)
        output->liveness.damaged_s = table->clock.counted_s;
}

void pair_incidents_count_overlaps(const struct channel_table *table, struct watched_pair *pair) {
    const struct timeline *a = &pair->legs[0].channel->incidents;
    const struct timeline *b = &pair->legs[1].channel->incidents;
    for (size_t i = 0, j = 0; i < a->count && j < b->count;) {
        if (a->all[i].start_s < b->all[j].end_s && b->all[j].start_s < a->all[i].end_s)
            count_overlap(table, pair, &a->all[i], &b->all[j]);
        *(a->all[i].end_s < b->all[j].end_s ? &i : &j) += 1;
    }
}

void pair_incidents_count_unprotected(struct watched_pair *pair, double now_s, bool is_final) {
    count_unprotected(pair, is_final ? now_s : now_s - COVER_KNOWN_S, now_s);
}

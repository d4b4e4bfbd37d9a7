/* Goes along the numbers that are overdue, and counts those that a leg has not brought. */
#include "igmphctl/merge/leg_merge.h"

#include <math.h>

/* Where one leg stands at a number. */
struct track_cursor {
    const struct leg_track *track;
    size_t next;    /* the first run that ends after the number */
    bool may_go_on; /* what it lacks after its last run may have come unseen, or may yet come */
    bool has, may_have;
    uint64_t until; /* from where on those two may change */
};

static void move_cursor(struct track_cursor *cursor, uint64_t number) {
    const struct number_runs *runs = &cursor->track->runs;
    while (cursor->next < runs->count && runs->all[cursor->next].end <= number)
        cursor->next++;
    const struct number_run *run = cursor->next < runs->count ? &runs->all[cursor->next] : NULL;
    cursor->has = run && run->first <= number;
    cursor->may_have = cursor->has || (run ? run->follows_drops : cursor->may_go_on);
    cursor->until = !run ? UINT64_MAX : cursor->has ? run->end : run->first;
}

/* From the last datagram before a gap to the first after it. */
static struct time_span time_of_gap(const struct merged_series *series,
                                    const struct track_cursor *cursors, uint64_t first) {
    struct time_span span = {series->settled_s, series->end_s};
    FOR_EACH (cursor, cursors, PAIR_LEGS) {
        const struct number_runs *runs = &cursor->track->runs;
        if (cursor->next > 0 && runs->all[cursor->next - 1].end == first)
            span.start_s = MAX(span.start_s, runs->all[cursor->next - 1].last_s);
        if (cursor->next < runs->count)
            span.end_s = MIN(span.end_s, runs->all[cursor->next].first_s);
    }
    return (struct time_span){MIN(span.start_s, span.end_s), span.end_s};
}

/* At the end of a watch, a leg that is only behind has not lost what it has yet to bring. */
static bool may_yet_come(const struct merged_series *series, size_t leg,
                         const struct merge_moment *moment) {
    const double oldest_s =
        series->tracks[leg].sample_count > 0 ? series->samples[leg][0].time_s : series->end_s;
    return moment->is_final && oldest_s + MERGE_LAG_MAX_S > moment->now_s;
}

static void count_until(struct leg_merge *merge, const struct merged_series *series,
                        const struct merge_moment *moment, uint64_t end) {
    struct merge_figures *figures = &merge->figures;
    struct track_cursor cursors[PAIR_LEGS];
    for (size_t leg = 0; leg < PAIR_LEGS; leg++) {
        const struct leg_track *track = &series->tracks[leg];
        cursors[leg] = (struct track_cursor){
            track, .may_go_on = leg_merge_was_blind(merge, series, track, moment->drops_s[leg]) ||
                                may_yet_come(series, leg, moment)};
    }
    const struct track_cursor *a = &cursors[0];
    const struct track_cursor *b = &cursors[1];
    for (uint64_t number = series->settled, count; number < end; number += count) {
        move_cursor(&cursors[0], number);
        move_cursor(&cursors[1], number);
        count = MIN(MIN(a->until, b->until), end) - number;
        /* A leg that begins far from the other may turn out to carry another feed. */
        const bool lies_between =
            count > MERGE_REACH && number < MAX(a->track->first, b->track->first);
        if (a->has || b->has) {
            figures->covered += a->may_have && b->may_have ? 0 : count;
        } else if (a->may_have || b->may_have || lies_between) {
            figures->uncertain += count;
        } else {
            figures->lost += count;
            moment->on_loss(moment->context, time_of_gap(series, cursors, number), count);
        }
    }
}

static void settle_until(struct leg_merge *merge, struct merged_series *series,
                         const struct merge_moment *moment, uint64_t end, double end_s) {
    if (end <= series->settled)
        return;
    FOR_EACH (track, series->tracks, PAIR_LEGS)
        leg_track_sync(track);
    const bool is_stray = series->unit == NUMBERS_OF_RTP && !series->has_settled &&
                          series->end == series->settled + 1;
    if (!merge->differs && !is_stray)
        count_until(merge, series, moment, end);
    series->settled = end;
    series->settled_s = end_s;
    series->has_settled = true;
    FOR_EACH (track, series->tracks, PAIR_LEGS) {
        merge->run_count -= track->runs.count;
        number_runs_forget(&track->runs, end);
        merge->run_count += track->runs.count;
    }
}

/* The mark is a number that had come by a known time, after which the wait for lower ones ends. */
static void settle_series(struct leg_merge *merge, struct merged_series *series,
                          const struct merge_moment *moment) {
    if (moment->is_final || series->end_s + MERGE_WAIT_S <= moment->now_s)
        settle_until(merge, series, moment, series->end, series->end_s);
    else if (series->mark_s + MERGE_WAIT_S <= moment->now_s)
        settle_until(merge, series, moment, series->mark, series->mark_s);
    else
        return;
    series->mark = series->end;
    series->mark_s = series->end_s;
}

/* True if each leg has gone on in a series without the other, and both at the same time. */
static bool go_apart(const struct leg_merge *merge) {
    struct time_span alone[PAIR_LEGS] = {0};
    for (size_t i = 0; i < merge->count; i++)
        for (size_t leg = 0; leg < PAIR_LEGS; leg++) {
            const struct leg_track *tracks = merge->series[i]->tracks;
            const struct time_span own = {MAX(tracks[leg].alone_s, tracks[!leg].last_s),
                                          tracks[leg].last_s};
            if (own.end_s > own.start_s + MERGE_LAG_MAX_S && own.end_s > alone[leg].end_s)
                alone[leg] = own;
        }
    return MIN(alone[0].end_s, alone[1].end_s) >
           MAX(alone[0].start_s, alone[1].start_s) + MERGE_LAG_MAX_S;
}

/* Legs that differ are matched anew each time, so the merge goes on once they are the same. */
void leg_merge_settle(struct leg_merge *merge, const struct merge_moment *moment) {
    const struct leg_comparison seen = merge->comparison;
    struct merge_figures *figures = &merge->figures;
    merge->comparison = (struct leg_comparison){0};
    if (seen.different > seen.same || seen.is_behind || seen.max_skew_s > MERGE_LAG_MAX_S ||
        go_apart(merge)) {
        merge->differs = true;
        leg_merge_start(merge, moment->now_s);
        return;
    }
    if (seen.same > 0) {
        merge->differs = false;
        figures->has_skew = true;
        figures->skew_s = seen.skew_sum_s / seen.same;
        figures->max_skew_s = MAX(figures->max_skew_s, seen.max_skew_s);
    }
    for (size_t i = 0; i < merge->count; i++)
        settle_series(merge, merge->series[i], moment);
}

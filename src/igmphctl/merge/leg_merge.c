/* From a datagram to the track of its leg. One that follows in its turn only moves a number on. */
#include "igmphctl/merge/leg_merge.h"

#include <math.h>
#include <zlib.h>

#define SAMPLE_EVERY_S 0.2

static void remove_series(struct leg_merge *merge, size_t index) {
    struct merged_series *series = merge->series[index];
    for (size_t leg = 0; leg < PAIR_LEGS; leg++) {
        merge->run_count -= series->tracks[leg].runs.count;
        number_runs_clear(&series->tracks[leg].runs);
        merge->latest[leg] = merge->latest[leg] == series ? NULL : merge->latest[leg];
    }
    free(series);
    ARRAY_REMOVE(merge->series, merge->count, index);
}

void leg_merge_stop(struct leg_merge *merge) {
    while (merge->count > 0)
        remove_series(merge, merge->count - 1);
    free((void *)merge->series);
    *merge = (struct leg_merge){.differs = merge->differs, .figures = merge->figures};
}

void leg_merge_start(struct leg_merge *merge, double now_s) {
    leg_merge_stop(merge);
    merge->is_on = true;
    merge->started_s = now_s;
}

static struct merged_series *add_series(struct leg_merge *merge,
                                        const struct leg_datagram *datagram) {
    const struct numbering *numbering = datagram->numbering;
    if (merge->count == MERGE_SERIES_MAX) {
        size_t idlest = 0;
        for (size_t i = 1; i < merge->count; i++)
            idlest = merge->series[i]->end_s < merge->series[idlest]->end_s ? i : idlest;
        remove_series(merge, idlest);
    }
    struct merged_series *series = malloc(sizeof(*series));
    if (!series || ARRAY_APPEND(merge->series, merge->count, merge->capacity, series) < 0) {
        free(series);
        return NULL;
    }
    *series = (struct merged_series){
        numbering->id, numbering->unit, .settled = numbering->number, .settled_s = datagram->time_s,
        .tracks = {{.due_number = UINT64_MAX}, {.due_number = UINT64_MAX}}};
    return series;
}

/* What a leg brought before we began to look is no loss, and the other leg may be behind. */
static int add_run(struct leg_merge *merge, struct merged_series *series,
                   const struct leg_datagram *datagram, uint64_t number) {
    const struct numbering *numbering = datagram->numbering;
    struct leg_track *track = &series->tracks[datagram->leg];
    const bool is_first = track->session_s == 0;
    const size_t before = track->runs.count;
    leg_track_sync(track);
    const struct number_run run = {
        number, number + numbering->count, datagram->time_s, datagram->time_s,
        leg_merge_was_blind(merge, series, track, datagram->drops_s) ||
            (is_first && datagram->time_s < merge->started_s + MERGE_WAIT_S)};
    if (merge->run_count >= MERGE_RUNS_MAX || number_runs_add(&track->runs, run) < 0)
        return -ENOMEM;
    merge->run_count = merge->run_count + track->runs.count - before;
    if (is_first) {
        track->first = track->end = number;
        track->first_timestamp = track->timestamp = numbering->timestamp;
        track->first_s = track->last_s = datagram->time_s;
    }
    track->first_timestamp = number < track->first ? numbering->timestamp : track->first_timestamp;
    track->first = MIN(track->first, number);
    track->session_s = numbering->session_s;
    track->sender = datagram->sender;
    track->offset = (int64_t)number - (int64_t)numbering->number;
    series->settled = series->has_settled ? series->settled : MIN(series->settled, number);
    return 0;
}

/* Returns the series of a datagram that is out of its turn, or NULL if there is no room for it. */
static struct merged_series *place(struct leg_merge *merge, const struct leg_datagram *datagram,
                                   uint64_t *number) {
    *number = datagram->numbering->number;
    struct merged_series *series = merged_series_find(merge->series, merge->count, datagram,
                                                      !merge->latest[datagram->leg], number);
    if (!series && merge->run_count < MERGE_RUNS_MAX)
        series = add_series(merge, datagram);
    if (series && add_run(merge, series, datagram, *number) == 0)
        return merge->latest[datagram->leg] = series;
    merge->overrun_s = MAX(merge->overrun_s, datagram->time_s);
    return NULL;
}

static uint32_t digest_of(const struct numbering *numbering) {
    return numbering->content_size > 0
               ? (uint32_t)crc32_z(0, numbering->content, numbering->content_size) | 1
               : 0;
}

static void pass_samples(struct merged_series *series, size_t leg, uint64_t number) {
    struct leg_track *track = &series->tracks[leg];
    struct datagram_sample *samples = series->samples[leg];
    while (track->sample_count > 0 && samples[0].number < number)
        ARRAY_REMOVE(samples, track->sample_count, 0);
    track->due_number = track->sample_count > 0 ? samples[0].number : UINT64_MAX;
}

/* The legs of a feed may pack their messages differently, so some samples have no copy. */
static void compare(struct leg_comparison *comparison, struct merged_series *series,
                    const struct leg_datagram *datagram, uint64_t number) {
    pass_samples(series, datagram->leg, number);
    if (series->tracks[datagram->leg].due_number == number && !datagram->is_no_sample) {
        const struct datagram_sample *sample = &series->samples[datagram->leg][0];
        const uint32_t digest = digest_of(datagram->numbering);
        const double behind_s = datagram->time_s - sample->time_s;
        if (digest != 0 && sample->digest != 0 && digest != sample->digest) {
            comparison->different++;
        } else {
            comparison->same++;
            comparison->skew_sum_s += datagram->leg == 0 ? -behind_s : behind_s;
            comparison->max_skew_s = MAX(comparison->max_skew_s, fabs(behind_s));
        }
    }
    pass_samples(series, datagram->leg, number + datagram->numbering->count);
}

static void leave_sample(struct merged_series *series, const struct leg_datagram *datagram,
                         uint64_t number) {
    struct leg_track *other = &series->tracks[!datagram->leg];
    if (other->sample_count == TRACK_SAMPLES_MAX)
        return;
    series->samples[!datagram->leg][other->sample_count++] =
        (struct datagram_sample){number, datagram->time_s, digest_of(datagram->numbering)};
    other->due_number = MIN(other->due_number, number);
    series->sampled_s = datagram->time_s;
}

static void advance(struct leg_merge *merge, struct merged_series *series,
                    const struct leg_datagram *datagram, uint64_t number) {
    const struct numbering *numbering = datagram->numbering;
    struct leg_track *track = &series->tracks[datagram->leg];
    const double time_s = datagram->time_s;
    const uint64_t end = track->end = number + numbering->count;
    const bool leads = end > series->end;
    series->end_s = leads ? time_s : series->end_s;
    series->end = MAX(series->end, end);
    track->ticks += (int32_t)(uint32_t)(numbering->timestamp - track->timestamp);
    track->timestamp = numbering->timestamp;
    if (numbering->count == 0)
        return;
    track->last_s = time_s;
    if (track->alone_s <= series->tracks[!datagram->leg].last_s)
        track->alone_s = time_s;
    if (end > track->due_number)
        compare(&merge->comparison, series, datagram, number);
    if (leads && !datagram->is_no_sample && time_s >= series->sampled_s + SAMPLE_EVERY_S)
        leave_sample(series, datagram, number);
    if (end <= series->mark &&
        (end <= series->settled || time_s > series->mark_s + MERGE_LAG_MAX_S))
        merge->comparison.is_behind = true;
}

void leg_merge_count(struct leg_merge *merge, const struct leg_datagram *datagram) {
    const struct numbering *numbering = datagram->numbering;
    struct merged_series *series = merge->latest[datagram->leg];
    const struct leg_track *track = series ? &series->tracks[datagram->leg] : NULL;
    uint64_t number = track ? track->end : 0;
    const bool is_in_turn = track && track->session_s == numbering->session_s &&
                            series->id == numbering->id &&
                            (int64_t)numbering->number + track->offset == (int64_t)number;
    merge->numbered_s[datagram->leg] = datagram->time_s;
    if (!is_in_turn && (!merge->is_on || !(series = place(merge, datagram, &number))))
        return;
    if (number + numbering->count > series->tracks[datagram->leg].end)
        advance(merge, series, datagram, number);
}

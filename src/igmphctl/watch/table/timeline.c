#include "igmphctl/watch/table/timeline.h"

#define TOUCHING_S 0.0001 /* a shorter gap is only rounding */

/* Two silences that touch had a packet between them, so each is an outage of its own. */
static bool is_continued_by(const struct channel_period *first, const struct channel_period *next) {
    return first->kind == next->kind && next->start_s < first->end_s + TOUCHING_S &&
           next->progress == PERIOD_NOT_RECORDED && !next->is_outage;
}

static void absorb(struct channel_period *first, const struct channel_period *next) {
    first->has_changed |= next->lost > 0 || (next->faults & ~first->faults) != 0 ||
                          first->progress == PERIOD_RECORDED_AS_ENDED;
    first->end_s = next->end_s;
    first->lost += next->lost;
    first->faults |= next->faults;
}

/* Puts a period into the gap before `index`. Returns the index of the period that then has it. */
static size_t fill_gap(struct timeline *timeline, size_t index, struct channel_period part) {
    struct channel_period *all = timeline->all;
    if (index > 0 && is_continued_by(&all[index - 1], &part)) {
        absorb(&all[--index], &part);
    } else if ((all = reallocarray(all, timeline->count + 1, sizeof(*all)))) {
        memmove(all + index + 1, all + index, (timeline->count++ - index) * sizeof(*all));
        all[index] = part;
        timeline->all = all;
    } else {
        return index;
    }
    if (index + 1 < timeline->count && is_continued_by(&all[index], &all[index + 1])) {
        absorb(&all[index], &all[index + 1]);
        ARRAY_REMOVE(timeline->all, timeline->count, index + 1);
    }
    return index;
}

/* The faults of several streams are not found in the order in which they began. */
double timeline_add(struct timeline *timeline, struct channel_period added) {
    double added_s = 0;
    added.start_s = MAX(added.start_s, timeline->closed_s);
    size_t index = timeline->count;
    while (index > 0 && timeline->all[index - 1].end_s > added.start_s)
        index--;
    for (; added.start_s < added.end_s; index++) {
        struct channel_period part = added;
        if (index < timeline->count)
            part.end_s = MIN(part.end_s, timeline->all[index].start_s);
        if (part.start_s < part.end_s) {
            added_s += part.end_s - part.start_s;
            index = fill_gap(timeline, index, part);
        }
        if (index == timeline->count)
            break;
        struct channel_period *covering = &timeline->all[index];
        if (covering->kind == added.kind) {
            covering->has_changed |= (added.faults & ~covering->faults) != 0;
            covering->faults |= added.faults;
            added.is_outage = false;
        }
        added.start_s = MAX(part.end_s, covering->end_s);
    }
    return added_s;
}

struct channel_period *timeline_find(const struct timeline *timeline, unsigned kinds,
                                     double before_s) {
    for (size_t i = timeline->count; i-- > 0;)
        if (kinds >> timeline->all[i].kind & 1 && timeline->all[i].start_s < before_s)
            return &timeline->all[i];
    return NULL;
}

void timeline_forget(struct timeline *timeline, double until_s, bool awaits_record) {
    size_t count = 0;
    FOR_EACH (period, timeline->all, timeline->count) {
        if (period->end_s > until_s ||
            (awaits_record &&
             (period->progress != PERIOD_RECORDED_AS_ENDED || period->has_changed)))
            break;
        timeline->closed_s = MAX(timeline->closed_s, period->end_s);
        count++;
    }
    if (count == 0)
        return;
    timeline->count -= count;
    memmove(timeline->all, timeline->all + count, timeline->count * sizeof(*timeline->all));
    if (timeline->count == 0)
        timeline_clear(timeline);
}

void timeline_clear(struct timeline *timeline) {
    free(timeline->all);
    timeline->all = NULL;
    timeline->count = 0;
}

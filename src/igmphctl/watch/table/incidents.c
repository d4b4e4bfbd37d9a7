#include "igmphctl/watch/table/incidents.h"

#include "igmphctl/payload/liveness.h"

static void merge_closest(struct incidents *incidents) {
    struct incident *all = incidents->all;
    size_t best = 0;
    for (size_t i = 1; i + 1 < incidents->count; i++)
        if (all[i + 1].end_s - all[i].start_s < all[best + 1].end_s - all[best].start_s)
            best = i;
    all[best].end_s = all[best + 1].end_s;
    all[best].silent_s += all[best + 1].silent_s;
    all[best].damaged_s += all[best + 1].damaged_s;
    ARRAY_REMOVE(incidents->all, incidents->count, best + 1);
}

static bool is_continued(const struct incident *last, double start_s, bool is_silence) {
    return is_silence ? last->damaged_s == 0 && start_s <= last->end_s
                      : last->silent_s == 0 && start_s < last->end_s + LIVENESS_DAMAGED_S;
}

static struct incident *append(struct incidents *incidents, double start_s) {
    if (incidents->count == INCIDENTS_MAX)
        merge_closest(incidents);
    struct incident *all = reallocarray(incidents->all, incidents->count + 1, sizeof(*all));
    if (!all)
        return NULL;
    incidents->all = all;
    all[incidents->count] = (struct incident){start_s};
    return &all[incidents->count++];
}

void incidents_add(struct incidents *incidents, double start_s, double end_s, bool is_silence) {
    const size_t count = incidents->count;
    struct incident *last =
        count > 0 && is_continued(&incidents->all[count - 1], start_s, is_silence)
            ? &incidents->all[count - 1]
            : append(incidents, start_s);
    if (!last)
        return;
    last->start_s = MIN(last->start_s, start_s);
    last->end_s = MAX(last->end_s, end_s);
    *(is_silence ? &last->silent_s : &last->damaged_s) += (float)(end_s - start_s);
}

void incidents_expire(struct incidents *incidents, double now_s) {
    const double oldest_s = now_s - INCIDENTS_SPAN_S;
    while (incidents->count > 0 && incidents->all[0].end_s <= oldest_s)
        ARRAY_REMOVE(incidents->all, incidents->count, 0);
    struct incident *first = incidents->all;
    if (incidents->count == 0 || first->start_s >= oldest_s)
        return;
    const double kept = (first->end_s - oldest_s) / (first->end_s - first->start_s);
    first->start_s = oldest_s;
    first->silent_s = (float)(first->silent_s * kept);
    first->damaged_s = (float)(first->damaged_s * kept);
}

void incidents_clear(struct incidents *incidents) {
    free(incidents->all);
    *incidents = (struct incidents){0};
}

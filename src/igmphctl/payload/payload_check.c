#include "igmphctl/payload/payload_check.h"

#include "igmphctl/payload/payload_kind.h"

#include <math.h>

#define STRANGERS_MAX 16U /* in a row, after which a stream has changed its kind */

static const struct kind *const kinds[] = {&kind_probe, &kind_rtcp, &kind_rtp, &kind_ts};

static const struct kind *find_kind(const struct datagram *datagram) {
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++)
        if (kinds[i]->may_begin(datagram))
            return kinds[i];
    return NULL;
}

static bool report(const struct integrity *integrity, struct figures *figures) {
    *figures = (struct figures){0};
    return integrity->kind && integrity->kind->report(integrity->state, figures);
}

static void drop_kind(struct integrity *integrity) {
    if (integrity->kind && integrity->kind->clear)
        integrity->kind->clear(integrity->state);
    free(integrity->state);
    integrity->kind = NULL;
    integrity->state = NULL;
    integrity->strangers = 0;
}

void integrity_settle(struct integrity *integrity, double now_s) {
    if (integrity->kind && integrity->kind->settle)
        integrity->kind->settle(integrity->state, now_s);
}

void integrity_interrupt(struct integrity *integrity) {
    struct figures figures;
    integrity_settle(integrity, INFINITY);
    if (report(integrity, &figures)) {
        if (!integrity->earlier && !(integrity->earlier = calloc(1, sizeof(figures))))
            return;
        figures.has_jitter = false;
        figures.jitter_s = 0;
        figures_add(integrity->earlier, &figures);
    }
    drop_kind(integrity);
}

static void try_kind(struct integrity *integrity, const struct datagram *datagram) {
    const struct kind *kind = find_kind(datagram);
    integrity->state = kind ? calloc(1, MAX(kind->state_size, 1)) : NULL;
    integrity->kind = integrity->state ? kind : NULL;
    if (integrity->kind && !kind->count(integrity->state, datagram))
        drop_kind(integrity);
}

void integrity_count(struct integrity *integrity, const struct datagram *datagram) {
    integrity->has_datagrams = true;
    if (integrity->kind && integrity->kind->count(integrity->state, datagram)) {
        integrity->strangers = 0;
        return;
    }
    struct figures unused;
    if (report(integrity, &unused) && ++integrity->strangers < STRANGERS_MAX)
        return;
    integrity_interrupt(integrity);
    if (!integrity->kind)
        try_kind(integrity, datagram);
}

struct figures integrity_figures(const struct integrity *integrity) {
    struct figures all = integrity->earlier ? *integrity->earlier : (struct figures){0};
    struct figures current;
    all.kind = integrity->has_datagrams ? "udp" : NULL;
    if (report(integrity, &current))
        figures_add(&all, &current);
    return all;
}

bool integrity_is_control(const struct integrity *integrity) {
    return integrity->kind && integrity->kind->is_control;
}

size_t integrity_find_segment(const struct datagram *batch) {
    const struct kind *kind = find_kind(batch);
    return kind && kind->find_second ? kind->find_second(batch) : 0;
}

void integrity_clear(struct integrity *integrity) {
    drop_kind(integrity);
    free(integrity->earlier);
    *integrity = (struct integrity){0};
}

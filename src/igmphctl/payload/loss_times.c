#include "igmphctl/payload/loss_times.h"

#define MERGED_S 0.25 /* gaps within this time share an entry */
#define WAITING_MAX 64U
/* A hole that is not settled by then was in data that only looked numbered. */
#define WAIT_MAX_S 12.0

struct waiting_gap {
    struct time_span span;
    uint64_t missing;
    bool has_error;
};

static void add(struct loss_times *loss_times, struct waiting_gap gap) {
    struct waiting_gap *last =
        loss_times->count > 0 ? &loss_times->waiting[loss_times->count - 1] : NULL;
    if (last && (loss_times->count == WAITING_MAX || gap.span.end_s <= last->span.end_s ||
                 gap.span.end_s < last->span.start_s + MERGED_S)) {
        last->span.end_s = MAX(last->span.end_s, gap.span.end_s);
        last->missing += gap.missing;
        last->has_error |= gap.has_error;
        return;
    }
    struct waiting_gap *all =
        reallocarray(loss_times->waiting, loss_times->count + 1, sizeof(*all));
    if (!all)
        return;
    loss_times->waiting = all;
    all[loss_times->count++] = gap;
}

void loss_times_note_missing(const struct datagram *datagram, uint64_t count) {
    if (datagram->loss_times)
        add(datagram->loss_times, (struct waiting_gap){loss_times_before(datagram), count});
}

void loss_times_note_late(const struct datagram *datagram, uint64_t count) {
    struct loss_times *loss_times = datagram->loss_times;
    for (size_t i = loss_times ? loss_times->count : 0; count > 0 && i-- > 0;) {
        const uint64_t own = MIN(loss_times->waiting[i].missing, count);
        loss_times->waiting[i].missing -= own;
        count -= own;
    }
}

void loss_times_note_error(const struct datagram *datagram, bool is_across_pause) {
    struct loss_times *loss_times = datagram->loss_times;
    if (loss_times)
        add(loss_times,
            (struct waiting_gap){is_across_pause ? loss_times->pause : loss_times_before(datagram),
                                 .has_error = true});
}

void loss_times_settle(struct loss_times *loss_times, double seen_s,
                       const struct stream_stats *before, const struct stream_stats *after,
                       loss_handler *handler, void *context) {
    uint64_t lost = stats_missing(after) - stats_missing(before);
    size_t kept = 0;
    FOR_EACH (gap, loss_times->waiting, loss_times->count) {
        const uint64_t own = MIN(gap->missing, lost);
        lost -= own;
        gap->missing -= own;
        if (own > 0 || (gap->has_error && after->has_continuity))
            handler(context, gap->span, own);
        gap->has_error &= !after->has_continuity;
        if ((gap->missing > 0 || gap->has_error) && gap->span.end_s + WAIT_MAX_S > seen_s)
            loss_times->waiting[kept++] = *gap;
    }
    loss_times->count = kept;
    if (kept == 0)
        loss_times_clear(loss_times);
    /* Where a stream has nothing to count by, only corrupted datagrams show a loss. */
    if (lost > 0 || (!stats_can_show_loss(after) && after->corrupted > before->corrupted))
        handler(context, (struct time_span){seen_s, seen_s}, lost);
}

void loss_times_clear(struct loss_times *loss_times) {
    free(loss_times->waiting);
    loss_times->waiting = NULL;
    loss_times->count = 0;
}

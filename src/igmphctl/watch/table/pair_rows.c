/* Shows a pair as one row, which opens into the rows of its legs. */
#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table/pair_legs.h"
#include "igmphctl/watch/table/stream_rows.h"

static bool is_of_leg(const struct stream_row *row) {
    if (!row->stream)
        return pair_legs_of(row->channel);
    FOR_EACH_CARRIED (channel, row->stream)
        if (pair_legs_of(channel))
            return true;
    return false;
}

/* Appends the streams of a leg, or its channel if it has none. */
static int add_leg(struct stream_rows *rows, const struct channel_table *table,
                   const struct watched_leg *leg) {
    const struct watched_group *group =
        channel_table_find(table, leg->link, leg->pair->status.key.legs[leg->index].group);
    const size_t first = rows->count;
    int r = 0;
    FOR_EACH_WATCHED (stream, group->streams, group->stream_count)
        FOR_EACH_CARRIED (channel, stream)
            if (r == 0 && channel == leg->channel)
                r = ARRAY_APPEND(rows->all, rows->count, rows->capacity,
                                 stream_row_of_stream(table, group, stream));
    if (r == 0 && rows->count == first)
        r = ARRAY_APPEND(rows->all, rows->count, rows->capacity,
                         stream_row_of_channel(table, group, leg->channel, 0));
    for (size_t i = first; i < rows->count; i++)
        rows->all[i].leg = leg->index == 0 ? LEG_A : LEG_B;
    return r;
}

static int add_legs(struct stream_rows *rows, const struct channel_table *table,
                    const struct watched_pair *pair) {
    const int r = add_leg(rows, table, &pair->legs[0]);
    return r < 0 ? r : add_leg(rows, table, &pair->legs[1]);
}

struct stream_row stream_row_of_pair(const struct watched_pair *pair) {
    static const struct rate_meter no_meter;
    const struct pair_status *status = &pair->status;
    return (struct stream_row){.link = &status->legs[0].link,
                               .meter = &no_meter,
                               .stats = &status->totals.checks,
                               .name = watched_pair_name(pair),
                               .seen_s = pair->output->liveness.seen_s,
                               .port = status->key.legs[0].port,
                               .state = status->state,
                               .faults = status->faults,
                               .address = status->key.legs[0].group,
                               .pair = pair,
                               .status = status};
}

/* A pair has the rates and the title of its fastest stream. */
static int add_pairs(struct stream_rows *rows, const struct channel_table *table) {
    CLEANUP(stream_rows_clear) struct stream_rows legs = {0};
    int r = 0;
    FOR_EACH_PAIR (pair, table) {
        struct stream_row row = stream_row_of_pair(pair);
        const struct stream_row *fastest = NULL;
        legs.count = 0;
        r = r < 0 ? r : add_legs(&legs, table, pair);
        FOR_EACH (leg, legs.all, legs.count)
            if (!fastest || leg->meter->bit_rate > fastest->meter->bit_rate)
                fastest = leg;
        row.meter = fastest ? fastest->meter : row.meter;
        row.name = fastest && !row.name ? stream_row_title(fastest) : row.name;
        r = r < 0 ? r : stream_rows_add(rows, row);
    }
    return r;
}

int stream_rows_with_pairs(struct stream_rows *rows, const struct channel_table *table,
                           struct row_view view) {
    CLEANUP(stream_rows_clear) struct stream_rows streams = {0};
    CLEANUP(stream_rows_clear) struct stream_rows folded = {0};
    int r = stream_rows_of_streams(table->pair_count > 0 ? &streams : rows, table);
    if (table->pair_count == 0) {
        stream_rows_sort(rows, view.order, view.is_reversed);
        return r;
    }
    FOR_EACH (row, streams.all, streams.count)
        r = r < 0 || is_of_leg(row) ? r : stream_rows_add(&folded, *row);
    r = r < 0 ? r : add_pairs(&folded, table);
    stream_rows_sort(&folded, view.order, view.is_reversed);
    FOR_EACH (row, folded.all, folded.count) {
        r = r < 0 ? r : stream_rows_add(rows, *row);
        if (r == 0 && row->pair && (view.shows_legs || stream_row_is_in_trouble(row)))
            r = add_legs(rows, table, row->pair);
    }
    return r;
}

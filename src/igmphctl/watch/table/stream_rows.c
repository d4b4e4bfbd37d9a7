#include "igmphctl/watch/table/stream_rows.h"

#include "igmphctl/watch/table/channel_match.h"

static struct stream_row row_of_group(const struct channel_table *table,
                                      const struct watched_group *group) {
    static const struct rate_meter no_meter;
    static const struct stream_stats no_stats;
    return (struct stream_row){group, &table->links[group->link].label, .meter = &no_meter,
                               &no_stats, .address = group->group};
}

static void take_state(struct stream_row *row, const struct liveness *liveness) {
    row->seen_s = liveness->seen_s;
    row->state = liveness->state;
    row->faults = liveness->faults;
    row->outage_s = liveness->outage_s;
}

struct stream_row stream_row_of_stream(const struct channel_table *table,
                                       const struct watched_group *group,
                                       const struct watched_stream *stream) {
    struct stream_row row = row_of_group(table, group);
    row.stream = stream;
    row.is_stream = true;
    row.is_replaced = stream->is_replaced;
    row.meter = &stream->meter;
    row.stats = &stream->stats;
    row.report = payload_report(&stream->record.payload);
    row.name = channel_match_name(stream);
    row.source = stream->source;
    row.port = stream->port;
    take_state(&row, &stream->record.liveness);
    return row;
}

struct stream_row stream_row_of_channel(const struct channel_table *table,
                                        const struct watched_group *group,
                                        const struct watched_channel *channel, size_t name) {
    struct stream_row row = row_of_group(table, group);
    row.channel = channel;
    row.has_only_corrupted = channel->totals.packets == 0 && channel->totals.checks.corrupted > 0;
    row.name = watched_channel_name(channel, name);
    row.source = channel->source;
    row.port = channel->port;
    take_state(&row, &channel->liveness);
    return row;
}

int stream_rows_add(struct stream_rows *rows, struct stream_row row) {
    rows->silent += row.state == STATE_SILENT;
    rows->damaged += row.state == STATE_DAMAGED;
    rows->unprotected += row.state == STATE_UNPROTECTED;
    return ARRAY_APPEND(rows->all, rows->count, rows->capacity, row);
}

static int fill(struct stream_rows *rows, const struct channel_table *table, bool with_streams) {
    int r = 0;
    rows->count = rows->silent = rows->damaged = rows->unprotected = 0;
    FOR_EACH (group, table->groups, table->count) {
        FOR_EACH_WATCHED (stream, group->streams, with_streams ? group->stream_count : 0)
            r = r < 0 ? r : stream_rows_add(rows, stream_row_of_stream(table, group, stream));
        FOR_EACH_WATCHED (channel, group->channels, group->channel_count) {
            const bool is_shown = !with_streams || channel->stream_count == 0;
            for (size_t i = 0; r == 0 && is_shown && i < watched_channel_rows(channel); i++)
                r = stream_rows_add(rows, stream_row_of_channel(table, group, channel, i));
        }
    }
    return r;
}

int stream_rows_of_streams(struct stream_rows *rows, const struct channel_table *table) {
    return fill(rows, table, true);
}

int stream_rows_of_channels(struct stream_rows *rows, const struct channel_table *table) {
    return fill(rows, table, false);
}

static bool is_silent_group(const struct channel_table *table, const struct watched_group *group) {
    const double due_s = MAX(group->seen_s, group->watched_s) + table->settings.silent_s;
    FOR_EACH_WATCHED (channel, group->channels, group->channel_count)
        if (channel->liveness.state != STATE_SILENT && channel->liveness.seen_s > 0)
            return false;
    return group->meter.packet_rate == 0 && due_s <= table->clock.counted_s + LIVENESS_ROUNDING_S;
}

int stream_rows_of_groups(struct stream_rows *rows, const struct channel_table *table) {
    rows->count = rows->silent = rows->damaged = rows->unprotected = 0;
    FOR_EACH (group, table->groups, table->count) {
        struct stream_row row = row_of_group(table, group);
        row.meter = &group->meter;
        row.name = group->name;
        row.seen_s = group->seen_s;
        row.state = is_silent_group(table, group) ? STATE_SILENT : STATE_OK;
        if (group->left_s == 0 && stream_rows_add(rows, row) < 0)
            return -ENOMEM;
    }
    return 0;
}

static double sort_key(const struct stream_row *row, enum row_order order) {
    const struct rate_meter *meter = row->meter;
    const bool is_silent = row->state == STATE_SILENT;
    const double keys[ORDER_COUNT] = {[ORDER_BITS] = is_silent ? 1 : -meter->bit_rate,
                                      [ORDER_PACKETS] = is_silent ? 1 : -meter->packet_rate,
                                      [ORDER_GROUP] = row->address,
                                      [ORDER_LAST] = meter->packet_rate > 0 ? 1e18 : row->seen_s,
                                      [ORDER_LOSS] = -(double)stats_damage(row->stats)};
    return keys[order];
}

static int compare(const void *a, const void *b, void *order) {
    const struct stream_row *first = a;
    const struct stream_row *second = b;
    const double x = sort_key(first, *(const enum row_order *)order);
    const double y = sort_key(second, *(const enum row_order *)order);
    if (x != y)
        return COMPARE(x, y);
    const int by_name = strcmp(first->link->name, second->link->name);
    if (by_name != 0)
        return by_name;
    if (first->address != second->address)
        return COMPARE(first->address, second->address);
    if (first->port != second->port)
        return COMPARE(first->port, second->port);
    if (first->source != second->source)
        return COMPARE(first->source, second->source);
    return link_label_compare(first->link, second->link);
}

void stream_rows_sort(struct stream_rows *rows, enum row_order order, bool reversed) {
    if (rows->count > 0)
        qsort_r(rows->all, rows->count, sizeof(*rows->all), compare, &order);
    for (size_t i = 0; reversed && i < rows->count / 2; i++) {
        const struct stream_row swapped = rows->all[i];
        rows->all[i] = rows->all[rows->count - 1 - i];
        rows->all[rows->count - 1 - i] = swapped;
    }
}

const char *stream_rows_order_name(enum row_order order) {
    static const char *const names[ORDER_COUNT] = {"bits", "packets", "group", "last", "loss"};
    return names[order];
}

static void write_loss(char out[24], const struct stream_stats *stats) {
    char count[16] = "-";
    const bool counts_errors =
        stats->has_continuity &&
        (!stats->has_numbers || (stats->lost == 0 && stats->continuity_errors > 0));
    if (counts_errors || stats_has_any_numbers(stats))
        stats_write_rate(count,
                         (double)(counts_errors ? stats->continuity_errors : stats_missing(stats)));
    snprintf(out, 24, "%s%s%s", count,
             counts_errors              ? "cc"
             : stats->lost_messages > 0 ? "msg"
                                        : "",
             stats->uncertain > 0 ? "?" : "");
}

struct row_cells stream_rows_describe(const struct channel_table *table,
                                      const struct stream_row *row) {
    struct row_cells text = {.source = "-", .last = "never"};
    if (row->status)
        snprintf(text.group, sizeof(text.group), "%s=%s", address_format(row->address).text,
                 address_format(row->status->key.legs[1].group).text);
    else
        snprintf(text.group, sizeof(text.group), "%s%s%s%.0u", leg_indent(row->leg),
                 address_format(row->address).text, row->port != 0 ? ":" : "", row->port);
    stats_write_rate(text.packets, row->meter->packet_rate);
    stats_write_rate(text.bits, row->meter->bit_rate);
    write_loss(text.lost, row->stats);
    if (row->source != SOURCE_ANY || row->stream)
        address_write(text.source, row->source);
    const unsigned age_s = (unsigned)MAX(table->clock.counted_s - row->seen_s, 0);
    if (row->seen_s > 0 && age_s == 0)
        snprintf(text.last, sizeof(text.last), "now");
    else if (row->seen_s > 0)
        snprintf(text.last, sizeof(text.last),
                 age_s < 120    ? "%us"
                 : age_s < 7200 ? "%um"
                                : "%uh",
                 age_s < 120    ? age_s
                 : age_s < 7200 ? age_s / 60
                                : age_s / 3600);
    return text;
}

void stream_rows_clear(struct stream_rows *rows) {
    free(rows->all);
    *rows = (struct stream_rows){0};
}

#include "igmphctl/watch/table/stream_rows.h"

#include "igmphctl/watch/table/channel_match.h"

static struct stream_row row_of_group(const struct channel_table *table,
                                      const struct watched_group *group) {
    static const struct rate_meter no_meter;
    static const struct stream_stats no_stats;
    const char *interface = table->links[group->link].name;
    return (struct stream_row){group, interface[0] ? interface : NULL, NULL, &no_meter, &no_stats};
}

struct stream_row stream_row_of_stream(const struct channel_table *table,
                                       const struct watched_group *group,
                                       const struct watched_stream *stream) {
    return (struct stream_row){group,
                               row_of_group(table, group).interface,
                               stream,
                               &stream->meter,
                               &stream->stats,
                               channel_match_name(table, group, stream),
                               stream->record.liveness.seen_s,
                               stream->source,
                               stream->port,
                               stream->record.liveness.state};
}

struct stream_row stream_row_of_channel(const struct channel_table *table,
                                        const struct watched_group *group,
                                        const struct watched_channel *channel) {
    struct stream_row row = row_of_group(table, group);
    row.name = channel->name;
    row.seen_s = channel->liveness.seen_s;
    row.source = channel->channel.source;
    row.port = channel->channel.port;
    row.state = channel->liveness.state;
    return row;
}

static int make_room(struct stream_rows *rows, size_t count) {
    rows->count = rows->silent = rows->damaged = 0;
    return ARRAY_RESERVE(rows->all, rows->capacity, count + 1);
}

static void add(struct stream_rows *rows, struct stream_row row) {
    rows->silent += row.state == STATE_SILENT;
    rows->damaged += row.state == STATE_DAMAGED;
    rows->all[rows->count++] = row;
}

int stream_rows_of_streams(struct stream_rows *rows, const struct channel_table *table) {
    if (make_room(rows, table->stream_count + table->channel_count) < 0)
        return -ENOMEM;
    for (size_t i = 0; i < table->count - table->left_count; i++) {
        const struct watched_group *group = &table->groups[i];
        for (size_t j = 0; j < group->stream_count; j++)
            add(rows, stream_row_of_stream(table, group, group->streams[j]));
        for (size_t j = group->first_channel; j < group->first_channel + group->channel_count; j++)
            if (table->channels[j].stream_count == 0)
                add(rows, stream_row_of_channel(table, group, &table->channels[j]));
    }
    return 0;
}

int stream_rows_of_groups(struct stream_rows *rows, const struct channel_table *table) {
    if (make_room(rows, table->count) < 0)
        return -ENOMEM;
    for (size_t i = 0; i < table->count - table->left_count; i++) {
        const struct watched_group *group = &table->groups[i];
        struct stream_row row = row_of_group(table, group);
        const double due_s = MAX(group->seen_s, group->watched_s) + table->settings.silent_s;
        row.meter = &group->meter;
        row.name = group->name;
        row.seen_s = group->seen_s;
        row.state =
            group->meter.packet_rate == 0 && due_s <= table->clock.counted_s + LIVENESS_ROUNDING_S
                ? STATE_SILENT
                : STATE_OK;
        add(rows, row);
    }
    return 0;
}

static double sort_key(const struct stream_row *row, enum row_order order) {
    const struct rate_meter *meter = row->meter;
    const bool is_silent = row->state == STATE_SILENT;
    const double keys[ORDER_COUNT] = {[ORDER_BITS] = is_silent ? 1 : -meter->bit_rate,
                                      [ORDER_PACKETS] = is_silent ? 1 : -meter->packet_rate,
                                      [ORDER_GROUP] = row->group->group,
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
    if (first->group->link != second->group->link)
        return COMPARE(first->group->link, second->group->link);
    if (first->group != second->group)
        return COMPARE(first->group->group, second->group->group);
    return first->port != second->port ? COMPARE(first->port, second->port)
                                       : COMPARE(first->source, second->source);
}

void stream_rows_sort(struct stream_rows *rows, enum row_order order, bool reversed) {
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

/* Formats whole numbers only, so that the locale cannot change the decimal point. */
void stream_rows_write_rate(char out[16], double rate) {
    static const char *const prefixes[] = {"", "k", "M", "G", "T"};
    size_t prefix = 0;
    while (rate >= 999.5 && prefix + 1 < ARRAY_LENGTH(prefixes)) {
        rate /= 1000;
        prefix++;
    }
    const unsigned hundredths = (unsigned)(rate * 100 + 0.5) % 100000;
    if (prefix == 0 || rate >= 99.95)
        snprintf(out, 16, "%u%s", (hundredths + 50) / 100, prefixes[prefix]);
    else if (rate >= 9.995)
        snprintf(out, 16, "%u.%u%s", (hundredths + 5) / 100, (hundredths + 5) / 10 % 10,
                 prefixes[prefix]);
    else
        snprintf(out, 16, "%u.%02u%s", hundredths / 100, hundredths % 100, prefixes[prefix]);
}

static void write_loss(char out[24], const struct stream_stats *stats) {
    char count[16] = "-";
    const bool counts_errors =
        stats->has_continuity &&
        (!stats->has_numbers || (stats->lost == 0 && stats->continuity_errors > 0));
    if (counts_errors || stats->has_numbers)
        stream_rows_write_rate(count,
                               (double)(counts_errors ? stats->continuity_errors : stats->lost));
    snprintf(out, 24, "%s%s%s", count, counts_errors ? "cc" : "", stats->uncertain > 0 ? "?" : "");
}

struct row_cells stream_rows_describe(const struct channel_table *table,
                                      const struct stream_row *row) {
    struct row_cells text = {.source = "-", .last = "never"};
    snprintf(text.group, sizeof(text.group), "%s%s%.0u", address_format(row->group->group).text,
             row->port != 0 ? ":" : "", row->port);
    stream_rows_write_rate(text.packets, row->meter->packet_rate);
    stream_rows_write_rate(text.bits, row->meter->bit_rate);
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

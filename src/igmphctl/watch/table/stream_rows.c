#include "igmphctl/watch/table/stream_rows.h"

#include "igmphctl/watch/table/channel_match.h"

static struct traffic_row row_of_group(const struct traffic *traffic,
                                       const struct traffic_group *group) {
    static const struct meter no_meter;
    static const struct figures no_figures;
    const char *interface = traffic->links[group->link].name;
    return (struct traffic_row){group, interface[0] ? interface : NULL, NULL, &no_meter,
                                &no_figures};
}

struct traffic_row traffic_row_of_stream(const struct traffic *traffic,
                                         const struct traffic_group *group,
                                         const struct traffic_stream *stream) {
    return (struct traffic_row){group,
                                row_of_group(traffic, group).interface,
                                stream,
                                &stream->meter,
                                &stream->figures,
                                traffic_match_name(traffic, group, stream),
                                stream->record.condition.seen_s,
                                stream->source,
                                stream->port,
                                stream->record.condition.state};
}

struct traffic_row traffic_row_of_channel(const struct traffic *traffic,
                                          const struct traffic_group *group,
                                          const struct traffic_channel *channel) {
    struct traffic_row row = row_of_group(traffic, group);
    row.name = channel->name;
    row.seen_s = channel->condition.seen_s;
    row.source = channel->channel.source;
    row.port = channel->channel.port;
    row.state = channel->condition.state;
    return row;
}

static int make_room(struct traffic_rows *rows, size_t count) {
    rows->count = rows->silent = rows->damaged = 0;
    return ARRAY_RESERVE(rows->all, rows->capacity, count + 1);
}

static void add(struct traffic_rows *rows, struct traffic_row row) {
    rows->silent += row.state == STATE_SILENT;
    rows->damaged += row.state == STATE_DAMAGED;
    rows->all[rows->count++] = row;
}

int traffic_rows_of_streams(struct traffic_rows *rows, const struct traffic *traffic) {
    if (make_room(rows, traffic->stream_count + traffic->channel_count) < 0)
        return -ENOMEM;
    for (size_t i = 0; i < traffic->count - traffic->left_count; i++) {
        const struct traffic_group *group = &traffic->groups[i];
        for (size_t j = 0; j < group->stream_count; j++)
            add(rows, traffic_row_of_stream(traffic, group, group->streams[j]));
        for (size_t j = group->first_channel; j < group->first_channel + group->channel_count; j++)
            if (traffic->channels[j].stream_count == 0)
                add(rows, traffic_row_of_channel(traffic, group, &traffic->channels[j]));
    }
    return 0;
}

int traffic_rows_of_groups(struct traffic_rows *rows, const struct traffic *traffic) {
    if (make_room(rows, traffic->count) < 0)
        return -ENOMEM;
    for (size_t i = 0; i < traffic->count - traffic->left_count; i++) {
        const struct traffic_group *group = &traffic->groups[i];
        struct traffic_row row = row_of_group(traffic, group);
        const double due_s = MAX(group->seen_s, group->watched_s) + traffic->settings.silent_s;
        row.meter = &group->meter;
        row.name = group->name;
        row.seen_s = group->seen_s;
        row.state = group->meter.packet_rate == 0 &&
                            due_s <= traffic->clock.counted_s + CONDITION_ROUNDING_S
                        ? STATE_SILENT
                        : STATE_OK;
        add(rows, row);
    }
    return 0;
}

static double sort_key(const struct traffic_row *row, enum traffic_order order) {
    const struct meter *meter = row->meter;
    const bool is_silent = row->state == STATE_SILENT;
    const double keys[ORDER_COUNT] = {[ORDER_BITS] = is_silent ? 1 : -meter->bit_rate,
                                      [ORDER_PACKETS] = is_silent ? 1 : -meter->packet_rate,
                                      [ORDER_GROUP] = row->group->group,
                                      [ORDER_LAST] = meter->packet_rate > 0 ? 1e18 : row->seen_s,
                                      [ORDER_LOSS] = -(double)figures_damage(row->figures)};
    return keys[order];
}

static int compare(const void *a, const void *b, void *order) {
    const struct traffic_row *first = a;
    const struct traffic_row *second = b;
    const double x = sort_key(first, *(const enum traffic_order *)order);
    const double y = sort_key(second, *(const enum traffic_order *)order);
    if (x != y)
        return COMPARE(x, y);
    if (first->group->link != second->group->link)
        return COMPARE(first->group->link, second->group->link);
    if (first->group != second->group)
        return COMPARE(first->group->group, second->group->group);
    return first->port != second->port ? COMPARE(first->port, second->port)
                                       : COMPARE(first->source, second->source);
}

void traffic_rows_sort(struct traffic_rows *rows, enum traffic_order order, bool reversed) {
    qsort_r(rows->all, rows->count, sizeof(*rows->all), compare, &order);
    for (size_t i = 0; reversed && i < rows->count / 2; i++) {
        const struct traffic_row swapped = rows->all[i];
        rows->all[i] = rows->all[rows->count - 1 - i];
        rows->all[rows->count - 1 - i] = swapped;
    }
}

const char *traffic_order_name(enum traffic_order order) {
    static const char *const names[ORDER_COUNT] = {"bits", "packets", "group", "last", "loss"};
    return names[order];
}

/* Formats whole numbers only, so that the locale cannot change the decimal point. */
void traffic_write_rate(char out[16], double rate) {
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

static void write_loss(char out[24], const struct figures *figures) {
    char count[16] = "-";
    const bool counts_errors =
        figures->has_continuity &&
        (!figures->has_numbers || (figures->lost == 0 && figures->continuity_errors > 0));
    if (counts_errors || figures->has_numbers)
        traffic_write_rate(count,
                           (double)(counts_errors ? figures->continuity_errors : figures->lost));
    snprintf(out, 24, "%s%s%s", count, counts_errors ? "cc" : "",
             figures->uncertain > 0 ? "?" : "");
}

struct traffic_cells traffic_rows_describe(const struct traffic *traffic,
                                           const struct traffic_row *row) {
    struct traffic_cells text = {.source = "-", .last = "never"};
    snprintf(text.group, sizeof(text.group), "%s%s%.0u", address_format(row->group->group).text,
             row->port != 0 ? ":" : "", row->port);
    traffic_write_rate(text.packets, row->meter->packet_rate);
    traffic_write_rate(text.bits, row->meter->bit_rate);
    write_loss(text.lost, row->figures);
    if (row->source != SOURCE_ANY || row->stream)
        address_write(text.source, row->source);
    const unsigned age_s = (unsigned)MAX(traffic->clock.counted_s - row->seen_s, 0);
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

void traffic_rows_clear(struct traffic_rows *rows) {
    free(rows->all);
    *rows = (struct traffic_rows){0};
}

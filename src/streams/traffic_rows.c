#include "streams/traffic_rows.h"

#include <stdio.h>

static int make_room(struct traffic_rows *rows, size_t count) {
    struct traffic_row *all = util_grow(rows->all, &rows->capacity, count + 1, sizeof(*all));
    rows->all = all ? all : rows->all;
    rows->count = rows->silent = 0;
    return all ? 0 : -ENOMEM;
}

static void add(struct traffic_rows *rows, const struct traffic *traffic, struct traffic_row row,
                double watched_s) {
    row.is_silent = traffic_is_silent(traffic, row.meter->packet_rate, MAX(row.seen_s, watched_s));
    rows->silent += row.is_silent;
    rows->all[rows->count++] = row;
}

int traffic_rows_of_streams(struct traffic_rows *rows, const struct traffic *traffic) {
    static const struct meter nothing;
    if (make_room(rows, traffic->stream_count + traffic->channel_count) < 0)
        return -ENOMEM;
    for (size_t i = 0; i < traffic->count; i++) {
        const struct traffic_group *group = &traffic->groups[i];
        for (size_t j = 0; j < group->stream_count; j++) {
            const struct traffic_stream *stream = group->streams[j];
            add(rows, traffic,
                (struct traffic_row){group, &stream->meter, stream->history,
                                     traffic_name_of(traffic, group, stream), stream->meter.seen_s,
                                     stream->source, stream->port},
                0);
        }
        for (size_t j = 0; j < group->channel_count; j++) {
            const struct traffic_channel *wanted = &traffic->channels[group->first_channel + j];
            if (!wanted->has_stream)
                add(rows, traffic,
                    (struct traffic_row){group, &nothing, NULL, wanted->channel.name,
                                         wanted->seen_s, wanted->channel.source,
                                         wanted->channel.port},
                    wanted->watched_s);
        }
    }
    return 0;
}

int traffic_rows_of_groups(struct traffic_rows *rows, const struct traffic *traffic) {
    if (make_room(rows, traffic->count) < 0)
        return -ENOMEM;
    for (size_t i = 0; i < traffic->count; i++) {
        const struct traffic_group *group = &traffic->groups[i];
        const char *name = NULL;
        for (size_t j = 0; j < group->channel_count; j++)
            name =
                channel_first_name(name, traffic->channels[group->first_channel + j].channel.name);
        add(rows, traffic,
            (struct traffic_row){group, &group->meter, NULL, name, group->meter.seen_s},
            group->watched_s);
    }
    return 0;
}

static double sort_key(const struct traffic_row *row, enum traffic_order order) {
    const struct meter *meter = row->meter;
    const double keys[ORDER_COUNT] = {[ORDER_BITS] = row->is_silent ? 1 : -meter->bit_rate,
                                      [ORDER_PACKETS] = row->is_silent ? 1 : -meter->packet_rate,
                                      [ORDER_GROUP] = row->group->group,
                                      [ORDER_LAST] = meter->packet_rate > 0 ? 1e18 : row->seen_s};
    return keys[order];
}

static int compare(const void *a, const void *b, void *order) {
    const struct traffic_row *first = a;
    const struct traffic_row *second = b;
    const double x = sort_key(first, *(const enum traffic_order *)order);
    const double y = sort_key(second, *(const enum traffic_order *)order);
    if (x != y)
        return COMPARE(x, y);
    if (first->group != second->group)
        return COMPARE(first->group, second->group);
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
    static const char *const names[ORDER_COUNT] = {"bits", "packets", "group", "last"};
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

struct traffic_cells traffic_rows_describe(const struct traffic *traffic,
                                           const struct traffic_row *row) {
    struct traffic_cells text = {.source = "-", .last = "never"};
    snprintf(text.group, sizeof(text.group), "%s%s%.0u", address_format(row->group->group).text,
             row->port != 0 ? ":" : "", row->port);
    traffic_write_rate(text.packets, row->meter->packet_rate);
    traffic_write_rate(text.bits, row->meter->bit_rate);
    if (row->source != SOURCE_ANY || row->history)
        address_write(text.source, row->source);
    const unsigned age_s = (unsigned)MAX(traffic->counted_s - row->seen_s, 0);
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

#include "streams/traffic.h"

#include <stdio.h>
#include <string.h>

#define ROUNDING_S 0.001

static struct flow *find(const struct traffic *traffic, const char *interface, uint32_t group) {
    size_t low = 0;
    size_t high = traffic->count;
    while (low < high) {
        struct flow *flow = &traffic->flows[(low + high) / 2];
        const int by_name = strcmp(flow->interface, interface);
        if (by_name == 0 && flow->group == group)
            return flow;
        if (by_name < 0 || (by_name == 0 && flow->group < group))
            low = (low + high) / 2 + 1;
        else
            high = (low + high) / 2;
    }
    return NULL;
}

int traffic_add(struct traffic *traffic, const struct traffic *old, const char *interface,
                uint32_t group) {
    if (traffic->count == TRAFFIC_GROUPS_MAX)
        return -E2BIG;
    struct flow *flows =
        util_grow(traffic->flows, &traffic->capacity, traffic->count + 1, sizeof(*flows));
    if (!flows)
        return -ENOMEM;
    traffic->flows = flows;
    const struct flow *known = find(old, interface, group);
    struct flow *flow = &flows[traffic->count++];
    *flow = known ? *known : (struct flow){.group = group};
    snprintf(flow->interface, sizeof(flow->interface), "%s", interface);
    flow->first_joined = traffic->joined_count;
    flow->joined_count = 0;
    return 0;
}

int traffic_add_source(struct traffic *traffic, uint32_t source) {
    uint32_t *joined = util_grow(traffic->joined, &traffic->joined_capacity,
                                 traffic->joined_count + 1, sizeof(*joined));
    if (!joined)
        return -ENOMEM;
    traffic->joined = joined;
    joined[traffic->joined_count++] = source;
    traffic->flows[traffic->count - 1].joined_count++;
    return 0;
}

static bool counts_source(const struct traffic *traffic, const struct flow *flow, uint32_t source) {
    if (traffic->named && !group_set_contains(traffic->named, flow->group) &&
        !group_set_contains_from(traffic->named, source, flow->group))
        return false;
    return flow->joined_count == 0 || bsearch(&source, traffic->joined + flow->first_joined,
                                              flow->joined_count, sizeof(source), address_compare);
}

static void note_source(struct flow *flow, uint32_t source) {
    size_t index = 0;
    while (index < flow->source_count && flow->sources[index] != source)
        index++;
    if (index == flow->source_count && index < TRAFFIC_SOURCES)
        flow->source_count++;
    index = MIN(index, TRAFFIC_SOURCES - 1);
    memmove(flow->sources + 1, flow->sources, index * sizeof(source));
    flow->sources[0] = source;
}

void traffic_watch(struct traffic *traffic, double now_s) {
    for (size_t i = 0; i < traffic->count; i++)
        if (traffic->flows[i].watched_s == 0)
            traffic->flows[i].watched_s = now_s;
}

/* Packets come in blocks, so each goes to the sample that its own time stamp falls in. */
void traffic_count(struct traffic *traffic, const char *interface, const struct tapped *tapped) {
    struct flow *flow = find(traffic, interface, tapped->group);
    if (!flow || !counts_source(traffic, flow, tapped->source) ||
        (traffic->samples == 0 && tapped->time_s < traffic->sample_start_s))
        return;
    const bool later = tapped->time_s >= traffic->sample_end_s;
    flow->packets[later] += tapped->packets;
    flow->bytes[later] += tapped->bytes;
    flow->seen_s = tapped->time_s;
    note_source(flow, tapped->source);
}

void traffic_sample(struct traffic *traffic, double next_end_s) {
    const double length_s = traffic->sample_end_s - traffic->sample_start_s;
    for (size_t i = 0; i < traffic->count; i++) {
        struct flow *flow = &traffic->flows[i];
        flow->packet_rate = (double)flow->packets[0] / length_s;
        flow->bit_rate = (double)flow->bytes[0] * 8 / length_s;
        memmove(flow->history + 1, flow->history, sizeof(flow->history) - sizeof(float));
        flow->history[0] = (float)flow->bit_rate;
        flow->packets[0] = flow->packets[1];
        flow->bytes[0] = flow->bytes[1];
        flow->packets[1] = flow->bytes[1] = 0;
    }
    traffic->counted_s = traffic->sample_start_s = traffic->sample_end_s;
    traffic->sample_end_s = next_end_s;
    traffic->samples++;
}

bool traffic_is_silent(const struct traffic *traffic, const struct flow *flow) {
    return traffic->samples > 0 && flow->packet_rate == 0 &&
           MAX(flow->seen_s, flow->watched_s) + TRAFFIC_SILENT_S <= traffic->counted_s + ROUNDING_S;
}

static double sort_key(const struct flow *flow, enum traffic_order order) {
    const double keys[ORDER_COUNT] = {[ORDER_BITS] = -flow->bit_rate,
                                      [ORDER_PACKETS] = -flow->packet_rate,
                                      [ORDER_GROUP] = flow->group,
                                      [ORDER_LAST] = flow->packet_rate > 0 ? 1e18 : flow->seen_s};
    return keys[order];
}

static int compare(const void *a, const void *b, void *order) {
    const struct flow *first = *(const struct flow *const *)a;
    const struct flow *second = *(const struct flow *const *)b;
    const double x = sort_key(first, *(const enum traffic_order *)order);
    const double y = sort_key(second, *(const enum traffic_order *)order);
    return x != y ? COMPARE(x, y) : COMPARE(first, second);
}

int traffic_sort(struct traffic *traffic, enum traffic_order order, bool reversed) {
    const size_t count = traffic->count;
    if (!traffic->shown)
        traffic->shown = calloc(count + 1, sizeof(void *));
    if (!traffic->shown)
        return -ENOMEM;
    for (size_t i = 0; i < count; i++)
        traffic->shown[i] = &traffic->flows[i];
    qsort_r(traffic->shown, count, sizeof(void *), compare, &order);
    for (size_t i = 0; reversed && i < count / 2; i++) {
        struct flow *swapped = traffic->shown[i];
        traffic->shown[i] = traffic->shown[count - 1 - i];
        traffic->shown[count - 1 - i] = swapped;
    }
    return 0;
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

struct flow_text traffic_describe(const struct traffic *traffic, const struct flow *flow) {
    struct flow_text text = {.sources = "-", .last = "never"};
    traffic_write_rate(text.packets, flow->packet_rate);
    traffic_write_rate(text.bits, flow->bit_rate);
    const size_t length = flow->source_count ? address_write(text.sources, flow->sources[0]) : 0;
    if (flow->source_count > 1)
        snprintf(text.sources + length, 4, " +%c", (char)('0' + flow->source_count - 1));
    const unsigned age_s = (unsigned)MAX(traffic->counted_s - flow->seen_s, 0);
    if (flow->seen_s > 0 && age_s == 0)
        snprintf(text.last, sizeof(text.last), "now");
    else if (flow->seen_s > 0)
        snprintf(text.last, sizeof(text.last),
                 age_s < 120    ? "%us"
                 : age_s < 7200 ? "%um"
                                : "%uh",
                 age_s < 120    ? age_s
                 : age_s < 7200 ? age_s / 60
                                : age_s / 3600);
    return text;
}

void traffic_clear(struct traffic *traffic) {
    free(traffic->flows);
    free(traffic->joined);
    free(traffic->shown);
    *traffic = (struct traffic){0};
}

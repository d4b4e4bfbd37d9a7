#include "trace/trace.h"

#include <stdio.h>
#include <string.h>

int trace_open(struct trace *trace) {
    return links_open(&trace->links, NULL);
}

struct trace_link *trace_link_named(struct trace *trace, const char *name) {
    for (size_t i = trace->used_count; i-- > 0;)
        if (strcmp(trace->used[i]->name, name) == 0)
            return trace->used[i];
    const struct link *link = links_by_name(&trace->links, name);
    const struct link *meant = link || !name[0] ? NULL : links_by_alternative(&trace->links, name);
    if (meant)
        return trace_link_named(trace, meant->name);
    struct trace_link **used =
        util_grow(trace->used, &trace->used_capacity, trace->used_count + 1, sizeof(void *));
    if (!used)
        return NULL;
    trace->used = used;
    struct trace_link *added = calloc(1, sizeof(*added));
    if (!added)
        return NULL;
    snprintf(added->name, sizeof(added->name), "%s", name);
    added->link = link ? *link : (struct link){0};
    return used[trace->used_count++] = added;
}

int trace_add_holding(struct trace *trace, struct holding holding) {
    struct holding *all = holding.link ? util_grow(trace->holdings, &trace->holding_capacity,
                                                   trace->holding_count + 1, sizeof(*all))
                                       : NULL;
    if (!all) {
        free(holding.holders.sources);
        return -ENOMEM;
    }
    trace->holdings = all;
    all[trace->holding_count++] = holding;
    return 0;
}

static int compare_holdings(const void *a, const void *b) {
    const struct holding *x = a;
    const struct holding *y = b;
    if (x->group != y->group)
        return COMPARE(x->group, y->group);
    return x->link != y->link ? strcmp(x->link->name, y->link->name)
                              : COMPARE(y->holders.by_daemon, x->holders.by_daemon);
}

void trace_order_holdings(struct trace *trace) {
    struct holding *all = trace->holdings;
    size_t kept = 0;
    if (trace->holding_count > 0)
        qsort(all, trace->holding_count, sizeof(*all), compare_holdings);
    for (size_t i = 0; i < trace->holding_count; i++)
        if (kept > 0 && all[kept - 1].group == all[i].group && all[kept - 1].link == all[i].link) {
            all[kept - 1].holders.by_kernel = true;
            all[kept - 1].holders.kernel_sockets = all[i].holders.kernel_sockets;
        } else {
            all[kept++] = all[i];
        }
    trace->holding_count = kept;
}

static int compare_to_holding(const void *group, const void *holding) {
    return address_compare(group, &((const struct holding *)holding)->group);
}

const struct holding *trace_holdings_of(const struct trace *trace, uint32_t group, size_t *count) {
    const size_t first = util_lower_bound(&group, trace->holdings, trace->holding_count,
                                          sizeof(struct holding), compare_to_holding);
    for (*count = 0;
         first + *count < trace->holding_count && trace->holdings[first + *count].group == group;)
        ++*count;
    return *count > 0 ? trace->holdings + first : NULL;
}

int trace_add_stream(struct trace *trace, struct trace_link *link, struct channel channel) {
    if (trace->count == TRACE_STREAMS_MAX)
        return -E2BIG;
    struct stream *all =
        util_grow(trace->streams, &trace->capacity, trace->count + 1, sizeof(*all));
    if (!all)
        return -ENOMEM;
    trace->streams = all;
    struct stream *stream = &all[trace->count++];
    *stream = (struct stream){link, channel};
    size_t count;
    const struct holding *holdings = trace_holdings_of(trace, channel.group, &count);
    for (size_t i = 0; i < count; i++)
        if (holdings[i].link == link)
            stream->holders = holdings[i].holders;
        else
            stream->joined_elsewhere = holdings[i].link->name;
    return 0;
}

static int compare_places(const struct stream *stream, const struct trace_link *link,
                          uint32_t group) {
    return stream->link != link ? strcmp(stream->link->name, link->name)
                                : COMPARE(stream->channel.group, group);
}

static int compare_streams(const void *a, const void *b) {
    const struct stream *x = a;
    const struct stream *y = b;
    return x->link != y->link ? strcmp(x->link->name, y->link->name)
                              : channel_compare(&x->channel, &y->channel);
}

void trace_order_streams(struct trace *trace) {
    size_t kept = 0;
    if (trace->count > 0)
        qsort(trace->streams, trace->count, sizeof(*trace->streams), compare_streams);
    for (size_t i = 0; i < trace->count; i++)
        if (kept == 0 || trace->streams[kept - 1].link != trace->streams[i].link ||
            !channel_repeats(&trace->streams[kept - 1].channel, &trace->streams[i].channel))
            trace->streams[kept++] = trace->streams[i];
    trace->count = kept;
}

struct place {
    const struct trace_link *link;
    uint32_t group;
};

static int compare_to_stream(const void *key, const void *stream) {
    const struct place *place = key;
    return -compare_places(stream, place->link, place->group);
}

struct stream *trace_find(const struct trace *trace, const struct trace_link *link, uint32_t group,
                          size_t *count) {
    const size_t first = util_lower_bound(&(struct place){link, group}, trace->streams,
                                          trace->count, sizeof(struct stream), compare_to_stream);
    size_t end = first;
    while (end < trace->count && compare_places(&trace->streams[end], link, group) == 0)
        end++;
    *count = end - first;
    return trace->streams + first;
}

void trace_close(struct trace *trace) {
    links_close(&trace->links);
    for (size_t i = 0; i < trace->used_count; i++)
        free(trace->used[i]);
    for (size_t i = 0; i < trace->holding_count; i++)
        free(trace->holdings[i].holders.sources);
    free(trace->used);
    free(trace->holdings);
    free(trace->streams);
    *trace = (struct trace){0};
}

#include "igmphctl/doctor/gather/trace.h"

struct trace_link *trace_link_named(struct trace *trace, const char *name) {
    for (size_t i = trace->used_count; i-- > 0;)
        if (strcmp(trace->used[i]->name, name) == 0)
            return trace->used[i];
    const struct link *link = links_by_name(&trace->machine.links, name);
    const struct link *meant =
        link || !name[0] ? NULL : links_by_alternative(&trace->machine.links, name);
    if (meant)
        return trace_link_named(trace, meant->name);
    if (ARRAY_RESERVE(trace->used, trace->used_capacity, trace->used_count + 1) < 0)
        return NULL;
    struct trace_link *added = calloc(1, sizeof(*added));
    if (!added)
        return NULL;
    snprintf(added->name, sizeof(added->name), "%s", name);
    added->igmp_fd = -1;
    added->machine = &trace->machine;
    added->link = link ? *link : (struct link){0};
    return trace->used[trace->used_count++] = added;
}

int trace_add_membership(struct trace *trace, struct link_membership membership) {
    if (membership.link && ARRAY_APPEND(trace->memberships, trace->membership_count,
                                        trace->membership_capacity, membership) == 0)
        return 0;
    free(membership.holders.sources);
    return -ENOMEM;
}

static int compare_memberships(const void *a, const void *b) {
    const struct link_membership *x = a;
    const struct link_membership *y = b;
    if (x->group != y->group)
        return COMPARE(x->group, y->group);
    return x->link != y->link ? strcmp(x->link->name, y->link->name)
                              : COMPARE(y->holders.by_daemon, x->holders.by_daemon);
}

static void merge_kernel_part(struct holders *to, const struct holders *from) {
    if (!from->by_kernel)
        return;
    to->by_kernel = true;
    to->kernel_sockets = from->kernel_sockets;
    to->filters = from->filters;
    to->filter_count = from->filter_count;
}

void trace_order_memberships(struct trace *trace) {
    struct link_membership *all = trace->memberships;
    size_t kept = 0;
    util_sort(all, trace->membership_count, sizeof(*all), compare_memberships);
    for (size_t i = 0; i < trace->membership_count; i++)
        if (kept > 0 && all[kept - 1].group == all[i].group && all[kept - 1].link == all[i].link) {
            merge_kernel_part(&all[kept - 1].holders, &all[i].holders);
        } else {
            all[kept++] = all[i];
        }
    trace->membership_count = kept;
}

static int compare_to_membership(const void *group, const void *membership) {
    return address_compare(group, &((const struct link_membership *)membership)->group);
}

const struct link_membership *trace_memberships_of(const struct trace *trace, uint32_t group,
                                                   size_t *count) {
    const size_t first =
        util_equal_range(&group, trace->memberships, trace->membership_count,
                         sizeof(struct link_membership), compare_to_membership, count);
    return *count > 0 ? trace->memberships + first : NULL;
}

const struct holders *trace_holders_on(const struct trace *trace, uint32_t group, int index) {
    size_t count;
    const struct link_membership *memberships = trace_memberships_of(trace, group, &count);
    for (size_t i = 0; i < count; i++)
        if (memberships[i].link->link.index == index)
            return &memberships[i].holders;
    return NULL;
}

int trace_add_stream(struct trace *trace, struct trace_link *link, struct channel channel,
                     bool is_link_named) {
    if (trace->count == TRACE_STREAMS_MAX)
        return -E2BIG;
    if (ARRAY_RESERVE(trace->streams, trace->capacity, trace->count + 1) < 0)
        return -ENOMEM;
    struct traced_stream *stream = &trace->streams[trace->count++];
    *stream = (struct traced_stream){link, channel, is_link_named};
    size_t count;
    const struct link_membership *memberships = trace_memberships_of(trace, channel.group, &count);
    for (size_t i = 0; i < count; i++)
        if (memberships[i].link == link)
            stream->holders = memberships[i].holders;
        else if (memberships[i].holders.by_daemon || memberships[i].holders.by_kernel)
            stream->joined_elsewhere = memberships[i].link->name;
    return 0;
}

static int compare_streams(const void *a, const void *b) {
    const struct traced_stream *x = a;
    const struct traced_stream *y = b;
    return x->link != y->link ? strcmp(x->link->name, y->link->name)
                              : channel_compare(&x->channel, &y->channel);
}

void trace_order_streams(struct trace *trace) {
    size_t kept = 0;
    util_sort(trace->streams, trace->count, sizeof(*trace->streams), compare_streams);
    for (size_t i = 0; i < trace->count; i++)
        if (kept == 0 || trace->streams[kept - 1].link != trace->streams[i].link ||
            !channel_repeats(&trace->streams[kept - 1].channel, &trace->streams[i].channel))
            trace->streams[kept++] = trace->streams[i];
    trace->count = kept;
}

struct link_and_group {
    const struct trace_link *link;
    uint32_t group;
};

static int compare_to_stream(const void *key, const void *item) {
    const struct link_and_group *place = key;
    const struct traced_stream *stream = item;
    return place->link != stream->link ? strcmp(place->link->name, stream->link->name)
                                       : COMPARE(place->group, stream->channel.group);
}

struct traced_stream *trace_find(const struct trace *trace, const struct trace_link *link,
                                 uint32_t group, size_t *count) {
    return trace->streams + util_equal_range(&(struct link_and_group){link, group}, trace->streams,
                                             trace->count, sizeof(struct traced_stream),
                                             compare_to_stream, count);
}

int trace_set_redundant_aside(struct trace *trace) {
    size_t count = 0;
    FOR_EACH_STREAM (stream, trace)
        count += stream->is_redundant;
    if (count == 0)
        return 0;
    AUTO_FREE struct traced_stream *redundant = util_array(count, sizeof(*redundant));
    if (!redundant)
        return -ENOMEM;
    size_t kept = 0;
    FOR_EACH_STREAM (stream, trace)
        *(stream->is_redundant ? &redundant[trace->redundant_count++] : &trace->streams[kept++]) =
            *stream;
    memcpy(trace->streams + kept, redundant, count * sizeof(*redundant));
    trace->count = kept;
    return 0;
}

void trace_close(struct trace *trace) {
    links_close(&trace->machine.links);
    firewall_clear(&trace->machine.firewall);
    free(trace->machine.rp_filter.own);
    free(trace->machine.forced_version.own);
    for (size_t i = 0; i < trace->used_count; i++) {
        util_close(&trace->used[i]->igmp_fd);
        free(trace->used[i]->lowers);
        free(trace->used[i]);
    }
    for (size_t i = 0; i < trace->membership_count; i++)
        free(trace->memberships[i].holders.sources);
    for (size_t i = 0; i < trace->count + trace->redundant_count; i++)
        flows_clear(&trace->streams[i].flows);
    other_flows_clear(&trace->others);
    group_set_clear(&trace->kernel_groups);
    free(trace->used);
    free(trace->memberships);
    free(trace->filters);
    free(trace->egresses);
    free(trace->streams);
    *trace = (struct trace){0};
}

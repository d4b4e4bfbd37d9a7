#include "igmphctl/doctor/gather/socket_mix.h"

/* The flows that pass the firewall, or that a remedy is to bring there. */
struct arrivals {
    const struct flow **all; /* by port; then the media, and those that pass, first */
    size_t count, capacity;
};

/* A socket's first two arrivals that have different addresses. */
struct socket_arrivals {
    const struct flow *flows[2];
};

static int compare_to_port(const void *port, const void *flow) {
    return COMPARE(*(const uint16_t *)port, (*(const struct flow *const *)flow)->port);
}

static int rank(const struct flow *flow) {
    return 2 * flow_is_media(flow) + (flow->passed.packets > 0);
}

static int compare_arrivals(const void *a, const void *b) {
    const struct flow *x = *(const struct flow *const *)a;
    const struct flow *y = *(const struct flow *const *)b;
    return x->port != y->port ? COMPARE(x->port, y->port) : COMPARE(rank(y), rank(x));
}

/* A checksum that was left to a virtual card looks wrong too, so the host's counter must agree. */
static bool is_refused(const struct trace *trace, const struct flow *flow) {
    return flow->passed.packets > 0 && flow->passed.bad_checksums == flow->passed.packets &&
           trace->machine.counters.bad_checksums > 0;
}

static int add_arrivals(struct arrivals *arrivals, const struct trace *trace,
                        const struct flows *flows, bool is_awaited) {
    FOR_EACH_FLOW (flow, flows)
        if ((flow->passed.packets > 0 || (is_awaited && flow->is_wanted)) &&
            !is_refused(trace, flow) &&
            ARRAY_APPEND(arrivals->all, arrivals->count, arrivals->capacity, flow) < 0)
            return -ENOMEM;
    return 0;
}

/* Unicast goes to just one of the sockets that have its port, and nothing shows to which. */
static bool has_port_alone(const struct socket_search *search, const struct udp_socket *socket) {
    FOR_EACH (other, search->sockets.all, search->sockets.count)
        if (other != socket && other->port == socket->port && !address_is_multicast(other->address))
            return false;
    return true;
}

/* A socket that cannot be asked is taken to get what its bind allows, unless it needs a join. */
static bool takes(struct socket_search *search, const struct udp_socket *socket,
                  const struct flow *flow) {
    struct socket_match match = socket_reach_match(search, socket, flow->group, flow->link);
    if (socket_reach_flow(&match, flow) < SOCKET_UNSURE)
        return false;
    if (!address_is_multicast(flow->group))
        return has_port_alone(search, socket);
    return !socket->needs_own_join || socket_reach_join(&match)->mode > JOIN_NONE;
}

static struct socket_arrivals arrivals_at(struct socket_search *search,
                                          const struct udp_socket *socket,
                                          const struct arrivals *arrivals) {
    struct socket_arrivals found = {0};
    for (size_t i = util_lower_bound(&socket->port, arrivals->all, arrivals->count, sizeof(void *),
                                     compare_to_port);
         !found.flows[1] && i < arrivals->count && arrivals->all[i]->port == socket->port; i++) {
        const struct flow *flow = arrivals->all[i];
        if ((!found.flows[0] || found.flows[0]->group != flow->group) &&
            takes(search, socket, flow))
            found.flows[found.flows[0] != NULL] = flow;
    }
    return found;
}

/* Returns the stream's flow that the socket gets, and if there are several, one of media. */
static const struct flow *flow_at(struct socket_search *search, const struct udp_socket *socket,
                                  const struct traced_stream *stream) {
    const struct flow *found = NULL;
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->is_wanted && flow->port == socket->port && flow->passed.packets > 0 &&
            (!found || !flow_is_media(found)) && takes(search, socket, flow))
            found = flow;
    return found;
}

static bool has_port(const struct flows *flows, uint16_t port) {
    FOR_EACH_FLOW (flow, flows)
        if (flow->port == port && flow->direction != OUTGOING)
            return true;
    return false;
}

/* A join brings every port of the group, and not only that of the channel. */
static bool would_take(struct socket_search *search, const struct udp_socket *socket,
                       const struct traced_stream *stream) {
    const struct channel *channel = &stream->channel;
    const struct flows others = other_flows_of(&search->trace->others, channel->group);
    const struct link *link = stream->seen_on ? stream->seen_on : &stream->link->link;
    return (channel->port == socket->port || has_port(&stream->flows, socket->port) ||
            (!stream->holders.by_kernel && has_port(&others, socket->port))) &&
           takes(search, socket,
                 &(struct flow){link->index, .source = channel->source, .group = channel->group});
}

static void examine(struct socket_search *search, const struct udp_socket *socket,
                    const struct flow *other, struct traced_stream *stream) {
    const struct flow *own = other->passed.packets > 0 ? flow_at(search, socket, stream) : NULL;
    const bool comes = stream->passed > 0 && !stream->is_only_local;
    if (!own && (comes || !flow_is_media(other) || !would_take(search, socket, stream)))
        return;
    const bool spoils =
        flow_is_media(other) && !socket_joins_tells_groups(socket_search_borrow(search, socket));
    if (!comes && spoils && !own)
        stream->would_share = (struct shared_socket){*socket, other};
    if (own && spoils && flow_is_media(own) && stream->socket_fault < FAULT_MIXED_STREAMS)
        stream->socket_fault = FAULT_MIXED_STREAMS;
    else if (!own || stream->shared.other)
        return;
    stream->shared = (struct shared_socket){*socket, other};
}

int socket_mix_find(struct socket_search *search) {
    const struct trace *trace = search->trace;
    struct arrivals arrivals = {0};
    int r = add_arrivals(&arrivals, trace, &trace->others.flows, false);
    FOR_EACH_STREAM (stream, trace)
        r = r < 0 ? r
                  : add_arrivals(&arrivals, trace, &stream->flows,
                                 stream->channel.is_for_program || stream->is_awaited ||
                                     stream->holders.by_kernel);
    util_sort(arrivals.all, arrivals.count, sizeof(void *), compare_arrivals);
    FOR_EACH (socket, search->sockets.all, search->sockets.count) {
        const struct socket_arrivals at = socket->address == 0
                                              ? arrivals_at(search, socket, &arrivals)
                                              : (struct socket_arrivals){0};
        FOR_EACH (stream, trace->streams, at.flows[0] ? trace->count : 0) {
            const struct flow *other = at.flows[at.flows[0]->group == stream->channel.group];
            if (other)
                examine(search, socket, other, stream);
        }
    }
    free(arrivals.all);
    return r;
}

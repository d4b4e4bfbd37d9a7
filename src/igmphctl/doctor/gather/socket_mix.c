#include "igmphctl/doctor/gather/socket_mix.h"

/* The flows that pass the firewall, or that a remedy is to bring there. */
struct incoming_flows {
    const struct flow **all; /* by port; then the media, and those that pass, first */
    size_t count, capacity;
};

/* A socket's first two flows that have different addresses. */
struct socket_flows {
    const struct flow *flows[2];
};

static int compare_to_port(const void *port, const void *flow) {
    return COMPARE(*(const uint16_t *)port, (*(const struct flow *const *)flow)->port);
}

static int rank(const struct flow *flow) {
    return 2 * flow_is_media(flow) + (flow->passed.packets > 0);
}

static int compare_incoming(const void *a, const void *b) {
    const struct flow *x = *(const struct flow *const *)a;
    const struct flow *y = *(const struct flow *const *)b;
    return x->port != y->port ? COMPARE(x->port, y->port) : COMPARE(rank(y), rank(x));
}

/* A checksum that was left to a virtual card looks wrong too, so the host's counter must agree. */
static bool is_refused(const struct trace *trace, const struct flow *flow) {
    return flow->passed.packets > 0 && flow->passed.bad_checksums == flow->passed.packets &&
           trace->machine.counters.bad_checksums > 0;
}

static int add_incoming(struct incoming_flows *incoming, const struct trace *trace,
                        const struct flows *flows, bool is_awaited) {
    FOR_EACH_FLOW (flow, flows)
        if ((flow->passed.packets > 0 || (is_awaited && flow->is_wanted)) &&
            !is_refused(trace, flow) &&
            ARRAY_APPEND(incoming->all, incoming->count, incoming->capacity, flow) < 0)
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

static struct socket_flows flows_at(struct socket_search *search, const struct udp_socket *socket,
                                    const struct incoming_flows *incoming) {
    struct socket_flows found = {0};
    for (size_t i = util_lower_bound(&socket->port, incoming->all, incoming->count, sizeof(void *),
                                     compare_to_port);
         !found.flows[1] && i < incoming->count && incoming->all[i]->port == socket->port; i++) {
        const struct flow *flow = incoming->all[i];
        if ((!found.flows[0] || found.flows[0]->group != flow->group) &&
            takes(search, socket, flow))
            found.flows[found.flows[0] != NULL] = flow;
    }
    return found;
}

/* Returns the stream's flow that the socket gets, and if there are several, one of media. */
static const struct flow *own_flow_at(struct socket_search *search, const struct udp_socket *socket,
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

static bool is_spoilt_by(struct socket_search *search, const struct udp_socket *socket,
                         const struct flow *other) {
    return flow_is_media(other) && !socket_joins_tells_groups(socket_search_borrow(search, socket));
}

/* The socket gets `other`, or would after a remedy. A finding takes the place of a note. */
static void examine_stream(struct socket_search *search, const struct udp_socket *socket,
                           const struct flow *other, struct traced_stream *stream) {
    const struct flow *own = other->passed.packets > 0 ? own_flow_at(search, socket, stream) : NULL;
    const bool comes = stream->passed > 0 && !stream->is_only_local;
    if (!own) {
        if (!comes && flow_is_media(other) && would_take(search, socket, stream) &&
            is_spoilt_by(search, socket, other))
            stream->would_share = (struct shared_socket){*socket, other};
    } else if (stream->socket_fault < FAULT_MIXED_STREAMS && flow_is_media(own) &&
               is_spoilt_by(search, socket, other)) {
        stream->socket_fault = FAULT_MIXED_STREAMS;
        stream->shared = (struct shared_socket){*socket, other};
    } else if (!stream->shared.other) {
        stream->shared = (struct shared_socket){*socket, other};
    }
}

static void examine_socket(struct socket_search *search, const struct udp_socket *socket,
                           const struct incoming_flows *incoming) {
    const struct socket_flows at = flows_at(search, socket, incoming);
    if (!at.flows[0])
        return;
    FOR_EACH_STREAM (stream, search->trace) {
        const struct flow *other =
            at.flows[0]->group != stream->channel.group ? at.flows[0] : at.flows[1];
        if (other)
            examine_stream(search, socket, other, stream);
    }
}

int socket_mix_find(struct socket_search *search) {
    const struct trace *trace = search->trace;
    struct incoming_flows incoming = {0};
    int r = add_incoming(&incoming, trace, &trace->others.flows, false);
    FOR_EACH_STREAM (stream, trace)
        r = r < 0 ? r
                  : add_incoming(&incoming, trace, &stream->flows,
                                 stream->channel.is_for_program || stream->is_awaited ||
                                     stream->holders.by_kernel);
    util_sort(incoming.all, incoming.count, sizeof(void *), compare_incoming);
    FOR_EACH (socket, search->sockets.all, search->sockets.count)
        if (socket->address == 0)
            examine_socket(search, socket, &incoming);
    free(incoming.all);
    return r;
}

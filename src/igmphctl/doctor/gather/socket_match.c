#include "igmphctl/doctor/gather/socket_match.h"

#include "igmphctl/doctor/gather/compare_counts.h"
#include "igmphctl/doctor/gather/socket_mix.h"

#include <netinet/in.h>

/* On the stream's own link. */
static struct socket_match match_socket(struct socket_search *search,
                                        const struct traced_stream *stream,
                                        const struct udp_socket *socket) {
    return (struct socket_match){search, socket, stream->channel.group, &stream->link->link,
                                 &stream->holders};
}

/* True if the socket would get a sender's datagrams from another link. */
static bool takes_from(const struct socket_match *own, int link, uint32_t source,
                       uint16_t source_port) {
    struct socket_match there = socket_reach_match(own->search, own->socket, own->group, link);
    return link != own->link->index && there.holders && there.holders->by_kernel &&
           socket_reach_judge(&there, source, source_port) == SOCKET_READY;
}

/* True if it does get a flow that arrives on another link. */
static bool gets_from_elsewhere(const struct socket_match *own, const struct flow *flow) {
    return flow->passed.packets > 0 && flow->port == own->socket->port &&
           takes_from(own, flow->link, flow->source, flow->source_port);
}

/* True if it gets what this host sends on the stream's link, beside what the network brings. */
static bool gets_local_copy(struct socket_match *own, const struct flow *flow) {
    return flow->is_local && !flow->is_wanted && flow->passed.packets > 0 &&
           flow->link == own->link->index && flow->port == own->socket->port &&
           socket_reach_flow(own, flow) == SOCKET_READY;
}

/* The socket's own count does not say why it dropped. The counters of the whole host must agree. */
static enum socket_fault judge_drops(const struct socket_match *match,
                                     const struct traced_stream *stream) {
    const struct udp_socket *socket = match->socket;
    const struct ip_counters *counters = &match->search->trace->machine.counters;
    const bool is_unexplained = socket->drops > counters->bad_checksums;
    if (socket->drops > 0 && counters->overflows > 0 &&
        (is_unexplained || socket->queued_bytes >= socket->buffer_bytes / 2))
        return FAULT_OVERFLOW;
    if (!is_unexplained)
        return FAULT_NONE;
    return socket->address != 0 || socket->drops >= stream->passed ? FAULT_DROPS : FAULT_SOME_DROPS;
}

/* What one socket gets of a stream. */
struct socket_verdict {
    enum socket_readiness listener;
    enum socket_fault socket_fault;
    struct sender_mix mix;
    int duplicate_link;
};

static void compare_taken(struct socket_verdict *verdict, const struct flow *own,
                          const struct flow *other) {
    if (!flow_has_same_sender(own, other))
        compare_senders(&verdict->mix, own, other);
    else if (own->link != other->link && compare_lifetimes(own, other))
        verdict->duplicate_link = other->link;
}

static struct socket_verdict judge_socket(struct socket_match *match,
                                          const struct traced_stream *stream) {
    const struct flow *taken[FLOWS_MAX];
    size_t count = 0;
    struct socket_verdict verdict = {SOCKET_NOT_ASKED};
    FOR_EACH_FLOW (flow, &stream->flows) {
        if (!flow->is_wanted || flow->port != match->socket->port)
            continue;
        const enum socket_readiness listener = socket_reach_flow(match, flow);
        verdict.listener = MAX(verdict.listener, listener);
        if (listener != SOCKET_READY || flow->passed.packets == 0)
            continue;
        for (size_t i = 0; i < count; i++)
            compare_taken(&verdict, taken[i], flow);
        taken[count++] = flow;
    }
    if (verdict.listener == SOCKET_NOT_ASKED)
        verdict.listener = socket_reach_judge(match, stream->channel.source, 0);
    FOR_EACH_FLOW (flow, &stream->flows)
        if (count > 0 && (gets_from_elsewhere(match, flow) || gets_local_copy(match, flow)))
            for (size_t i = 0; i < count; i++)
                compare_taken(&verdict, taken[i], flow);
    /* A socket that has joined for a source that was not typed belongs to another channel. */
    if (verdict.listener == SOCKET_OTHER_SOURCE && stream->channel.source == SOURCE_ANY)
        verdict.socket_fault = FAULT_OTHER_SOURCE;
    else if (verdict.duplicate_link != 0 || verdict.mix.is_ts)
        verdict.socket_fault = verdict.duplicate_link != 0 ? FAULT_TWICE : FAULT_MIXED_SENDERS;
    else if (verdict.listener == SOCKET_READY)
        verdict.socket_fault = judge_drops(match, stream);
    return verdict;
}

static bool may_be_for(const struct udp_socket *socket, const struct traced_stream *stream) {
    if (address_is_multicast(socket->address) && socket->address != stream->channel.group)
        return false;
    if (stream->channel.port == PORT_ANY)
        FOR_EACH_FLOW (flow, &stream->flows)
            if (flow->is_wanted && flow->port == socket->port)
                return true;
    return socket->port == stream->channel.port;
}

static bool is_redundant_on(const struct trace *trace, uint32_t group, int index) {
    bool is_redundant = false;
    for (size_t i = 0; i < trace->used_count; i++) {
        size_t count = 0;
        const struct traced_stream *streams = trace->used[i]->link.index == index
                                                  ? trace_find(trace, trace->used[i], group, &count)
                                                  : NULL;
        while (count > 0)
            is_redundant |= streams[--count].is_redundant;
    }
    return is_redundant;
}

/* This host's own datagrams make up for no link that should bring the network's. */
static bool may_stand_in(const struct traced_stream *stream, const struct flow *flow) {
    return !flow->is_local || (flow->link != LINK_LOOPBACK_INDEX && stream->card.datagrams == 0);
}

/*
 * Returns a link by which the socket gets a stream that fails here, or is nearer to it; or 0. A
 * redundant link is never the nearer, so that one link is left to be judged if all of them fail.
 */
static int find_better_link(const struct socket_match *match, const struct traced_stream *stream) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (may_stand_in(stream, flow) && gets_from_elsewhere(match, flow))
            return flow->link;
    /* With two cables swapped, each link has the other's sender, and neither is the better. */
    const int seen = stream->seen_on && stream->seen_vlan == 0 && stream->other_sender == 0
                         ? stream->seen_on->index
                         : 0;
    if (seen == 0 || is_redundant_on(match->search->trace, stream->channel.group, seen))
        return 0;
    return takes_from(match, seen, stream->channel.source, 0) ? seen : 0;
}

/* With no socket at all, a link that gets the stream to where one would be is better too. */
static int find_passing_link(const struct traced_stream *stream) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (may_stand_in(stream, flow) && flow->passed.packets > 0)
            return flow->link;
    return 0;
}

/* Programs join on every link, and a standby link may be silent. Neither costs them a datagram. */
static void find_redundant(struct socket_search *search, struct traced_stream *stream) {
    if (stream->is_link_named || stream->passed > 0 || stream->egress.kind != EGRESS_NONE ||
        (stream->holders.by_daemon && !stream->channel.is_for_program))
        return;
    int better = find_passing_link(stream);
    for (size_t i = 0; (better != 0 || stream->seen_on) && i < search->sockets.count; i++) {
        const struct udp_socket *socket = &search->sockets.all[i];
        if (!may_be_for(socket, stream))
            continue;
        struct socket_match match = match_socket(search, stream, socket);
        if (socket_reach_judge(&match, stream->channel.source, 0) == SOCKET_READY &&
            (better = find_better_link(&match, stream)) == 0)
            return;
    }
    stream->duplicate_link = links_by_index(&search->trace->machine.links, better);
    stream->is_redundant = stream->duplicate_link && better != stream->link->link.index;
}

static bool is_runtime_delivery(const struct holders *holders) {
    return holders->delivered && holders->kernel_sockets == 1 &&
           holders->config + holders->client == 0;
}

/* All that the link brings must come twice. Only one of the two links may stop delivering. */
static bool may_undeliver(const struct socket_search *search, const struct traced_stream *stream) {
    const int duplicate_link = stream->duplicate_link->index;
    bool may = is_runtime_delivery(&stream->holders) && stream->channel.source == SOURCE_ANY &&
               stream->other_port == 0 && stream->other_sender == 0 &&
               (duplicate_link < stream->link->link.index ||
                !is_runtime_delivery(
                    trace_holders_on(search->trace, stream->channel.group, duplicate_link)));
    for (size_t i = 0; i < search->sockets.count; i++)
        may &= search->sockets.all[i].link != stream->link->link.index;
    FOR_EACH_FLOW (own, &stream->flows) {
        bool is_doubled = false;
        FOR_EACH_FLOW (other, &stream->flows)
            is_doubled |= other->link == duplicate_link && flow_has_same_sender(own, other) &&
                          other->passed.packets >= own->passed.packets * 9 / 10;
        may &= !own->is_wanted || is_doubled;
    }
    return may;
}

/* A program may have a socket for each of a main and a standby source. */
static bool has_ready_socket(struct socket_search *search, const struct traced_stream *stream,
                             int pid) {
    FOR_EACH (socket, search->sockets.all, search->sockets.count) {
        if (socket->pid != pid || !may_be_for(socket, stream))
            continue;
        struct socket_match match = match_socket(search, stream, socket);
        if (judge_socket(&match, stream).listener == SOCKET_READY)
            return true;
    }
    return false;
}

static bool is_served_elsewhere(const struct socket_match *match) {
    size_t count;
    const struct link_membership *memberships =
        trace_memberships_of(match->search->trace, match->group, &count);
    FOR_EACH (membership, memberships, count)
        if (takes_from(match, membership->link->link.index, 0, 0))
            return true;
    return false;
}

/* True if a socket that is bound to an address of this host sends the stream, or gets unicast. */
static bool has_other_work(const struct socket_match *match, const struct traced_stream *stream) {
    const struct udp_socket *socket = match->socket;
    const struct flows unicast = other_flows_of(&match->search->trace->others, socket->address);
    FOR_EACH_FLOW (flow, &unicast)
        if (flow->port == socket->port)
            return true;
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->source == socket->address && flow->source_port == socket->port)
            return true;
    return socket->peer != 0 || socket->address >> 24 == IN_LOOPBACKNET;
}

/*
 * Judges a socket that has the port, and does not get a stream which another socket gets. It wants
 * the stream if it has named the group. With delivery, an idle socket is taken to want it too.
 */
static void judge_unreached(struct socket_match *match, struct traced_stream *stream,
                            enum socket_readiness readiness) {
    const struct udp_socket *socket = match->socket;
    const bool names_group =
        socket->address == match->group || socket_reach_join(match)->mode > JOIN_NONE;
    const bool is_idle = readiness == SOCKET_OTHER_ADDRESS && !has_other_work(match, stream);
    if ((!names_group && !is_idle) || address_is_multicast(socket->peer) ||
        (readiness == SOCKET_OTHER_PEER && stream->channel.source != SOURCE_ANY) ||
        is_served_elsewhere(match) || has_ready_socket(match->search, stream, socket->pid))
        return;
    if (!names_group && !stream->holders.delivered) {
        stream->bystander = *socket;
        return;
    }
    stream->socket_fault = FAULT_UNREACHED;
    stream->socket = *socket;
    stream->readiness = readiness;
}

static void find_unreached(struct socket_search *search, struct traced_stream *stream) {
    FOR_EACH (socket, search->sockets.all, search->sockets.count) {
        if (stream->socket_fault >= FAULT_UNREACHED || !may_be_for(socket, stream))
            continue;
        struct socket_match match = match_socket(search, stream, socket);
        const enum socket_readiness readiness = judge_socket(&match, stream).listener;
        if (readiness < SOCKET_OTHER_SOURCE)
            judge_unreached(&match, stream, readiness);
    }
}

/* A socket that still waits at the old address is robbed of the stream by the rule. */
static void follow_redirection(struct socket_search *search, struct traced_stream *stream) {
    const struct flow *flow = stream->redirected->rewritten;
    FOR_EACH (socket, search->sockets.all, search->sockets.count) {
        struct socket_match before = match_socket(search, stream, socket);
        struct socket_match after =
            socket_reach_match(search, socket, flow->group, stream->link->link.index);
        if (socket->port == flow->port && socket_reach_flow(&after, flow) >= SOCKET_UNSURE) {
            stream->redirected_socket = *socket;
        } else if (may_be_for(socket, stream) &&
                   judge_socket(&before, stream).listener == SOCKET_READY) {
            stream->socket_fault = FAULT_UNREACHED;
            stream->socket = *socket;
        }
    }
}

static void examine_stream(struct socket_search *search, struct traced_stream *stream) {
    struct sender_mix mix = {0};
    bool may_miss_socket = false;
    stream->listener = SOCKET_NONE;
    FOR_EACH (socket, search->sockets.all, search->sockets.count) {
        if (!may_be_for(socket, stream))
            continue;
        struct socket_match match = match_socket(search, stream, socket);
        const struct socket_verdict verdict = judge_socket(&match, stream);
        may_miss_socket |= verdict.listener < SOCKET_OTHER_SOURCE;
        if (verdict.socket_fault == FAULT_OTHER_SOURCE &&
            has_ready_socket(search, stream, socket->pid))
            continue;
        if (verdict.mix.first && !mix.is_ts)
            mix = verdict.mix;
        if (verdict.socket_fault > stream->socket_fault ||
            (stream->socket_fault == FAULT_NONE && verdict.listener > stream->listener)) {
            stream->socket_fault = verdict.socket_fault;
            stream->socket = *socket;
            stream->readiness = verdict.listener;
            stream->joined_source = match.join.mode == JOIN_ONLY ? match.join.sources[0] : 0;
            stream->duplicate_link =
                links_by_index(&search->trace->machine.links, verdict.duplicate_link);
        }
        stream->listener = MAX(stream->listener, verdict.listener);
    }
    if (stream->listener == SOCKET_READY && stream->passed > 0) {
        stream->mix = mix;
        if (may_miss_socket)
            find_unreached(search, stream);
    }
    if (stream->redirected)
        follow_redirection(search, stream);
    stream->may_undeliver = stream->socket_fault == FAULT_TWICE && may_undeliver(search, stream);
    find_redundant(search, stream);
}

/*
 * Finds the captured streams that a program is waiting for. Channels often share a port, so a
 * socket that is bound to no group waits only while no joined group reaches it.
 */
static void find_awaited(struct socket_search *search, struct traced_stream *stream) {
    const uint16_t port = stream->channel.port;
    if (port == PORT_ANY || stream->holders.by_kernel || stream->listener != SOCKET_READY)
        return;
    for (size_t i = 0; i < search->sockets.count && !stream->is_awaited; i++) {
        const struct udp_socket *socket = &search->sockets.all[i];
        if (!may_be_for(socket, stream) ||
            (socket->address == 0 && trace_is_port_served(search->trace, port)))
            continue;
        struct socket_match match = match_socket(search, stream, socket);
        stream->is_awaited = judge_socket(&match, stream).listener == SOCKET_READY;
        stream->socket = stream->is_awaited ? *socket : stream->socket;
    }
}

int socket_match_streams(struct trace *trace, const struct udp_sockets *before) {
    struct socket_search search = {trace};
    bool has_ports = false;
    FOR_EACH_STREAM (stream, trace) {
        has_ports |= stream_port(stream) != 0;
        if (stream->holders.by_kernel)
            trace_serve_port(trace, stream_port(stream));
    }
    if (trace->sockets_failure == 0)
        trace->sockets_failure = -socket_search_read(&search, before);
    trace->machine.counters = ip_counters_since(trace->machine.counters);
    if (has_ports) /* it searches every process's descriptors */
        udp_sockets_find_programs(&search.sockets);
    for (size_t i = 0; trace->sockets_failure == 0 && i < trace->count; i++) {
        examine_stream(&search, &trace->streams[i]);
        find_awaited(&search, &trace->streams[i]);
    }
    const int r = trace->sockets_failure == 0 ? socket_mix_find(&search) : 0;
    socket_search_clear(&search);
    return r;
}

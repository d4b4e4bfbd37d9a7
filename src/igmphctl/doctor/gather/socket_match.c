#include "igmphctl/doctor/gather/socket_match.h"

#include "igmphctl/doctor/gather/compare_counts.h"
#include "igmphctl/doctor/inspect/socket_joins.h"

#define LOOKUPS_MAX 500000U /* of a socket's join; each is a system call */
#define NOT_BORROWED INT32_MIN

struct socket_search {
    struct trace *trace;
    struct udp_sockets sockets; /* with their drops while we watched */
    int *borrowed;              /* for each: a descriptor, or an error */
    size_t lookups;
};

/* One socket, as a stream's datagrams on one link meet it. */
struct socket_match {
    struct socket_search *search;
    const struct traced_stream *stream;
    const struct udp_socket *socket;
    const struct link *link;
    const struct holders *holders; /* on that link */
    struct socket_join join;
    bool has_looked;
};

static const struct socket_join *join_of(struct socket_match *match) {
    struct socket_search *search = match->search;
    int *fd = &search->borrowed[match->socket - search->sockets.all];
    if (!match->has_looked && search->lookups++ < LOOKUPS_MAX) {
        *fd = *fd == NOT_BORROWED ? socket_joins_borrow(match->socket) : *fd;
        socket_joins_read(*fd, match->link->index, match->stream->channel.group, &match->join);
    }
    match->has_looked = true;
    return &match->join;
}

/* The socket itself is asked only if the kernel's lists leave a doubt. */
static enum socket_readiness judge_join(struct socket_match *match, uint32_t source) {
    const struct holders *holders = match->holders;
    const bool may_refuse = source != 0 && holders_program_may_refuse(holders, source);
    if (match->socket->needs_own_join &&
        (holders->kernel_sockets <= (holders->delivered ? 1U : 0U) ||
         join_of(match)->mode == JOIN_NONE))
        return SOCKET_NO_MEMBER;
    if (!may_refuse)
        return SOCKET_READY;
    if (join_of(match)->mode == JOIN_UNKNOWN)
        return SOCKET_UNSURE;
    return socket_join_refuses(&match->join, source) ? SOCKET_OTHER_SOURCE : SOCKET_READY;
}

/* What is not known of the sender is 0. */
static enum socket_readiness judge(struct socket_match *match, uint32_t source,
                                   uint16_t source_port) {
    const struct udp_socket *socket = match->socket;
    const struct link *link = match->link;
    if (socket->address != 0 && socket->address != match->stream->channel.group)
        return SOCKET_OTHER_ADDRESS;
    if (socket->link == 0 ? link->vrf != 0 && !match->search->trace->machine.has_sockets_for_vrfs
                          : socket->link != link->index && socket->link != link->vrf)
        return SOCKET_OTHER_LINK;
    if ((socket->peer != 0 && source != 0 && socket->peer != source) ||
        (socket->peer_port != 0 && source_port != 0 && socket->peer_port != source_port))
        return SOCKET_OTHER_PEER;
    return judge_join(match, source);
}

static struct socket_match match_socket(struct socket_search *search,
                                        const struct traced_stream *stream,
                                        const struct udp_socket *socket, int index) {
    const struct trace *trace = search->trace;
    const bool is_own = index == stream->link->link.index;
    return (struct socket_match){
        search, stream, socket,
        is_own ? &stream->link->link : links_by_index(&trace->machine.links, index),
        is_own ? &stream->holders : trace_holders_on(trace, stream->channel.group, index)};
}

/* True if the socket would get a sender's datagrams from another link. */
static bool takes_from(const struct socket_match *own, int link, uint32_t source,
                       uint16_t source_port) {
    struct socket_match there = match_socket(own->search, own->stream, own->socket, link);
    return link != own->link->index && there.link && there.holders && there.holders->by_kernel &&
           judge(&there, source, source_port) == SOCKET_READY;
}

/* True if it does get a flow that arrives on another link. */
static bool gets_from_elsewhere(const struct socket_match *own, const struct flow *flow) {
    return flow->passed.packets > 0 && flow->port == own->socket->port &&
           takes_from(own, flow->link, flow->source, flow->source_port);
}

/* The socket's own count does not say why it dropped. The counters of the whole host must agree. */
static enum socket_fault judge_drops(const struct socket_match *match) {
    const struct udp_socket *socket = match->socket;
    const struct ip_counters *counters = &match->search->trace->machine.counters;
    const bool is_unexplained = socket->drops > counters->bad_checksums;
    if (socket->drops > 0 && counters->overflows > 0 &&
        (is_unexplained || socket->queued_bytes >= socket->buffer_bytes / 2))
        return FAULT_OVERFLOW;
    if (!is_unexplained)
        return FAULT_NONE;
    return socket->address != 0 || socket->drops >= match->stream->passed ? FAULT_DROPS
                                                                          : FAULT_SOME_DROPS;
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

static struct socket_verdict judge_socket(struct socket_match *match) {
    const struct traced_stream *stream = match->stream;
    const struct flow *taken[FLOWS_MAX];
    size_t count = 0;
    struct socket_verdict verdict = {SOCKET_NOT_ASKED};
    FOR_EACH_FLOW (flow, &stream->flows) {
        if (!flow->is_wanted || flow->port != match->socket->port)
            continue;
        const enum socket_readiness listener = judge(match, flow->source, flow->source_port);
        verdict.listener = MAX(verdict.listener, listener);
        if (listener != SOCKET_READY || flow->passed.packets == 0)
            continue;
        for (size_t i = 0; i < count; i++)
            compare_taken(&verdict, taken[i], flow);
        taken[count++] = flow;
    }
    if (verdict.listener == SOCKET_NOT_ASKED)
        verdict.listener = judge(match, stream->channel.source, 0);
    FOR_EACH_FLOW (flow, &stream->flows)
        if (count > 0 && gets_from_elsewhere(match, flow))
            for (size_t i = 0; i < count; i++)
                compare_taken(&verdict, taken[i], flow);
    /* A socket that has joined for a source that was not typed belongs to another channel. */
    if (verdict.listener == SOCKET_OTHER_SOURCE && stream->channel.source == SOURCE_ANY)
        verdict.socket_fault = FAULT_OTHER_SOURCE;
    else if (verdict.duplicate_link != 0 || verdict.mix.is_ts)
        verdict.socket_fault = verdict.duplicate_link != 0 ? FAULT_TWICE : FAULT_MIXED;
    else if (verdict.listener == SOCKET_READY)
        verdict.socket_fault = judge_drops(match);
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

/*
 * Returns a link by which the socket gets a stream that fails here, or is nearer to it; or 0. A
 * redundant link is never the nearer, so that one link is left to be judged if all of them fail.
 */
static int find_better_link(const struct socket_match *match) {
    const struct traced_stream *stream = match->stream;
    FOR_EACH_FLOW (flow, &stream->flows)
        if (gets_from_elsewhere(match, flow))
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
        if (flow->passed.packets > 0)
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
        struct socket_match match = match_socket(search, stream, socket, stream->link->link.index);
        if (judge(&match, stream->channel.source, 0) == SOCKET_READY &&
            (better = find_better_link(&match)) == 0)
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
        struct socket_match match = match_socket(search, stream, socket, stream->link->link.index);
        if (judge_socket(&match).listener == SOCKET_READY)
            return true;
    }
    return false;
}

static void examine_stream(struct socket_search *search, struct traced_stream *stream) {
    struct sender_mix mix = {0};
    stream->listener = SOCKET_NONE;
    FOR_EACH (socket, search->sockets.all, search->sockets.count) {
        if (!may_be_for(socket, stream))
            continue;
        struct socket_match match = match_socket(search, stream, socket, stream->link->link.index);
        const struct socket_verdict verdict = judge_socket(&match);
        if (verdict.socket_fault == FAULT_OTHER_SOURCE &&
            has_ready_socket(search, stream, socket->pid))
            continue;
        if (verdict.mix.first && !mix.is_ts)
            mix = verdict.mix;
        if (verdict.socket_fault > stream->socket_fault ||
            (stream->socket_fault == FAULT_NONE && verdict.listener > stream->listener)) {
            stream->socket_fault = verdict.socket_fault;
            stream->socket = *socket;
            stream->joined_source = match.join.mode == JOIN_ONLY ? match.join.sources[0] : 0;
            stream->duplicate_link =
                links_by_index(&search->trace->machine.links, verdict.duplicate_link);
        }
        stream->listener = MAX(stream->listener, verdict.listener);
    }
    if (stream->listener == SOCKET_READY && stream->passed > 0)
        stream->mix = mix;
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
        struct socket_match match = match_socket(search, stream, socket, stream->link->link.index);
        stream->is_awaited = judge_socket(&match).listener == SOCKET_READY;
        stream->socket = stream->is_awaited ? *socket : stream->socket;
    }
}

static int read_sockets(struct socket_search *search, const struct udp_sockets *before) {
    struct udp_sockets *sockets = &search->sockets;
    const int r = udp_sockets_read(sockets);
    if (r < 0 || !(search->borrowed = util_array(sockets->count + 1, sizeof(int))))
        return r < 0 ? r : -ENOMEM;
    for (size_t i = 0; i < sockets->count; i++) {
        const struct udp_socket *earlier = udp_sockets_find(before, sockets->all[i].inode);
        sockets->all[i].drops -= earlier ? earlier->drops : 0;
        search->borrowed[i] = NOT_BORROWED;
    }
    return 0;
}

void socket_match_streams(struct trace *trace, const struct udp_sockets *before) {
    struct socket_search search = {trace};
    bool has_ports = false;
    FOR_EACH_STREAM (stream, trace) {
        has_ports |= stream_port(stream) != 0;
        if (stream->holders.by_kernel)
            trace_serve_port(trace, stream_port(stream));
    }
    if (trace->sockets_failure == 0)
        trace->sockets_failure = -read_sockets(&search, before);
    trace->machine.counters = ip_counters_since(trace->machine.counters);
    if (has_ports) /* it searches every process's descriptors */
        udp_sockets_find_programs(&search.sockets);
    for (size_t i = 0; trace->sockets_failure == 0 && i < trace->count; i++) {
        examine_stream(&search, &trace->streams[i]);
        find_awaited(&search, &trace->streams[i]);
    }
    for (size_t i = 0; search.borrowed && i < search.sockets.count; i++)
        util_close(&search.borrowed[i]);
    free(search.borrowed);
    udp_sockets_clear(&search.sockets);
}

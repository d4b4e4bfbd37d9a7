#include "igmphctl/doctor/gather/listeners.h"

#include "igmphctl/doctor/gather/compare_counts.h"
#include "igmphctl/doctor/inspect/socket_joins.h"

#define LOOKUPS_MAX 500000U /* of a socket's join; each is a system call */
#define NOT_BORROWED INT32_MIN

struct search {
    struct trace *trace;
    struct udp_sockets sockets; /* with their drops while we watched */
    int *borrowed;              /* for each: a descriptor, or an error */
    size_t lookups;
};

/* One socket, as a stream's datagrams on one link meet it. */
struct meeting {
    struct search *search;
    const struct stream *stream;
    const struct udp_socket *socket;
    const struct link *link;
    const struct holders *holders; /* on that link */
    struct socket_join join;
    bool has_looked;
};

static const struct socket_join *join_of(struct meeting *meeting) {
    struct search *search = meeting->search;
    int *fd = &search->borrowed[meeting->socket - search->sockets.all];
    if (!meeting->has_looked && search->lookups++ < LOOKUPS_MAX) {
        *fd = *fd == NOT_BORROWED ? socket_joins_borrow(meeting->socket) : *fd;
        socket_joins_read(*fd, meeting->link->index, meeting->stream->channel.group,
                          &meeting->join);
    }
    meeting->has_looked = true;
    return &meeting->join;
}

/* The socket itself is asked only if the kernel's lists leave a doubt. */
static enum listener judge_join(struct meeting *meeting, uint32_t source) {
    const struct holders *holders = meeting->holders;
    const bool may_refuse = source != 0 && holders_program_may_refuse(holders, source);
    if (meeting->socket->needs_own_join &&
        (holders->kernel_sockets <= (holders->delivered ? 1U : 0U) ||
         join_of(meeting)->mode == JOIN_NONE))
        return LISTENER_NO_MEMBER;
    if (!may_refuse)
        return LISTENER_READY;
    if (join_of(meeting)->mode == JOIN_UNKNOWN)
        return LISTENER_UNSURE;
    return socket_join_refuses(&meeting->join, source) ? LISTENER_OTHER_SOURCE : LISTENER_READY;
}

/* What is not known of the sender is 0. */
static enum listener judge(struct meeting *meeting, uint32_t source, uint16_t source_port) {
    const struct udp_socket *socket = meeting->socket;
    const struct link *link = meeting->link;
    if (socket->address != 0 && socket->address != meeting->stream->channel.group)
        return LISTENER_OTHER_ADDRESS;
    if (socket->link == 0 ? link->vrf != 0 && !meeting->search->trace->machine.has_sockets_for_vrfs
                          : socket->link != link->index && socket->link != link->vrf)
        return LISTENER_OTHER_LINK;
    if ((socket->peer != 0 && source != 0 && socket->peer != source) ||
        (socket->peer_port != 0 && source_port != 0 && socket->peer_port != source_port))
        return LISTENER_OTHER_PEER;
    return judge_join(meeting, source);
}

static struct meeting meet(struct search *search, const struct stream *stream,
                           const struct udp_socket *socket, int index) {
    const struct trace *trace = search->trace;
    const bool is_own = index == stream->link->link.index;
    return (struct meeting){
        search, stream, socket,
        is_own ? &stream->link->link : links_by_index(&trace->machine.links, index),
        is_own ? &stream->holders : trace_holders_on(trace, stream->channel.group, index)};
}

/* True if the socket would get a sender's datagrams from another link. */
static bool takes_from(const struct meeting *own, int link, uint32_t source, uint16_t source_port) {
    struct meeting there = meet(own->search, own->stream, own->socket, link);
    return link != own->link->index && there.link && there.holders && there.holders->by_kernel &&
           judge(&there, source, source_port) == LISTENER_READY;
}

/* True if it does get a flow that arrives on another link. */
static bool gets_from_elsewhere(const struct meeting *own, const struct flow *flow) {
    return flow->passed.packets > 0 && flow->port == own->socket->port &&
           takes_from(own, flow->link, flow->source, flow->source_port);
}

/* The socket's own count does not say why it dropped. The counters of the whole host must agree. */
static enum trouble judge_drops(const struct meeting *meeting) {
    const struct udp_socket *socket = meeting->socket;
    const struct ip_counters *counters = &meeting->search->trace->machine.counters;
    const bool is_unexplained = socket->drops > counters->bad_checksums;
    if (socket->drops > 0 && counters->overflows > 0 &&
        (is_unexplained || socket->queued_bytes >= socket->buffer_bytes / 2))
        return TROUBLE_OVERFLOW;
    if (!is_unexplained)
        return TROUBLE_NONE;
    return socket->address != 0 || socket->drops >= meeting->stream->passed ? TROUBLE_DROPS
                                                                            : TROUBLE_SOME_DROPS;
}

/* What one socket gets of a stream. */
struct reception {
    enum listener listener;
    enum trouble trouble;
    struct mix mix;
    int twin;
};

static void compare_taken(struct reception *reception, const struct flow *own,
                          const struct flow *other) {
    if (!flow_has_same_sender(own, other))
        tally_mix(&reception->mix, own, other);
    else if (own->link != other->link && tally_overlap(own, other))
        reception->twin = other->link;
}

static struct reception receive(struct meeting *meeting) {
    const struct stream *stream = meeting->stream;
    const struct flow *taken[FLOWS_MAX];
    size_t count = 0;
    struct reception reception = {LISTENER_NOT_ASKED};
    FOR_EACH_FLOW (flow, &stream->flows) {
        if (!flow->is_wanted || flow->port != meeting->socket->port)
            continue;
        const enum listener listener = judge(meeting, flow->source, flow->source_port);
        reception.listener = MAX(reception.listener, listener);
        if (listener != LISTENER_READY || flow->passed.packets == 0)
            continue;
        for (size_t i = 0; i < count; i++)
            compare_taken(&reception, taken[i], flow);
        taken[count++] = flow;
    }
    if (reception.listener == LISTENER_NOT_ASKED)
        reception.listener = judge(meeting, stream->channel.source, 0);
    FOR_EACH_FLOW (flow, &stream->flows)
        if (count > 0 && gets_from_elsewhere(meeting, flow))
            for (size_t i = 0; i < count; i++)
                compare_taken(&reception, taken[i], flow);
    /*
     * A socket that has joined for another source than the one that was typed is another channel's.
     */
    if (reception.listener == LISTENER_OTHER_SOURCE && stream->channel.source == SOURCE_ANY)
        reception.trouble = TROUBLE_OTHER_SOURCE;
    else if (reception.twin != 0 || reception.mix.is_ts)
        reception.trouble = reception.twin != 0 ? TROUBLE_TWICE : TROUBLE_MIXED;
    else if (reception.listener == LISTENER_READY)
        reception.trouble = judge_drops(meeting);
    return reception;
}

static bool may_be_for(const struct udp_socket *socket, const struct stream *stream) {
    if (address_is_multicast(socket->address) && socket->address != stream->channel.group)
        return false;
    if (stream->channel.port == PORT_ANY)
        FOR_EACH_FLOW (flow, &stream->flows)
            if (flow->is_wanted && flow->port == socket->port)
                return true;
    return socket->port == stream->channel.port;
}

static bool is_spare_on(const struct trace *trace, uint32_t group, int index) {
    bool is_spare = false;
    for (size_t i = 0; i < trace->used_count; i++) {
        size_t count = 0;
        const struct stream *streams = trace->used[i]->link.index == index
                                           ? trace_find(trace, trace->used[i], group, &count)
                                           : NULL;
        while (count > 0)
            is_spare |= streams[--count].is_spare;
    }
    return is_spare;
}

/*
 * Returns a link by which the socket gets a stream that fails here, or is nearer to it; or 0. A
 * spare link is never the nearer, so that one link is left to be judged if all of them fail.
 */
static int find_better_link(const struct meeting *meeting) {
    const struct stream *stream = meeting->stream;
    FOR_EACH_FLOW (flow, &stream->flows)
        if (gets_from_elsewhere(meeting, flow))
            return flow->link;
    /* With two cables swapped, each link has the other's sender, and neither is the better. */
    const int seen = stream->seen_on && stream->seen_vlan == 0 && stream->other_sender == 0
                         ? stream->seen_on->index
                         : 0;
    if (seen == 0 || is_spare_on(meeting->search->trace, stream->channel.group, seen))
        return 0;
    return takes_from(meeting, seen, stream->channel.source, 0) ? seen : 0;
}

/* With no socket at all, a link that gets the stream to where one would be is better too. */
static int find_passing_link(const struct stream *stream) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->passed.packets > 0)
            return flow->link;
    return 0;
}

/* Programs join on every link, and a standby link may be silent. Neither costs them a datagram. */
static void find_spare(struct search *search, struct stream *stream) {
    if (stream->is_link_named || stream->passed > 0 || stream->exit.kind != EXIT_NONE ||
        (stream->holders.by_daemon && !stream->channel.is_for_program))
        return;
    int better = find_passing_link(stream);
    for (size_t i = 0; (better != 0 || stream->seen_on) && i < search->sockets.count; i++) {
        const struct udp_socket *socket = &search->sockets.all[i];
        if (!may_be_for(socket, stream))
            continue;
        struct meeting meeting = meet(search, stream, socket, stream->link->link.index);
        if (judge(&meeting, stream->channel.source, 0) == LISTENER_READY &&
            (better = find_better_link(&meeting)) == 0)
            return;
    }
    stream->twin = links_by_index(&search->trace->machine.links, better);
    stream->is_spare = stream->twin && better != stream->link->link.index;
}

static bool is_runtime_delivery(const struct holders *holders) {
    return holders->delivered && holders->kernel_sockets == 1 &&
           holders->config + holders->client == 0;
}

/*
 * All that the link brings must come twice. Of two such links only one is chosen, or none is left.
 */
static bool may_undeliver(const struct search *search, const struct stream *stream) {
    const int twin = stream->twin->index;
    bool may = is_runtime_delivery(&stream->holders) && stream->channel.source == SOURCE_ANY &&
               stream->other_port == 0 && stream->other_sender == 0 &&
               (twin < stream->link->link.index ||
                !is_runtime_delivery(trace_holders_on(search->trace, stream->channel.group, twin)));
    for (size_t i = 0; i < search->sockets.count; i++)
        may &= search->sockets.all[i].link != stream->link->link.index;
    FOR_EACH_FLOW (own, &stream->flows) {
        bool is_doubled = false;
        FOR_EACH_FLOW (other, &stream->flows)
            is_doubled |= other->link == twin && flow_has_same_sender(own, other) &&
                          other->passed.packets >= own->passed.packets * 9 / 10;
        may &= !own->is_wanted || is_doubled;
    }
    return may;
}

/* A program may have a socket for each of a main and a standby source. */
static bool has_ready_socket(struct search *search, const struct stream *stream, int pid) {
    for (size_t i = 0; i < search->sockets.count; i++) {
        const struct udp_socket *socket = &search->sockets.all[i];
        if (socket->pid != pid || !may_be_for(socket, stream))
            continue;
        struct meeting meeting = meet(search, stream, socket, stream->link->link.index);
        if (receive(&meeting).listener == LISTENER_READY)
            return true;
    }
    return false;
}

static void examine_stream(struct search *search, struct stream *stream) {
    struct mix mix = {0};
    stream->listener = LISTENER_NONE;
    for (size_t i = 0; i < search->sockets.count; i++) {
        const struct udp_socket *socket = &search->sockets.all[i];
        if (!may_be_for(socket, stream))
            continue;
        struct meeting meeting = meet(search, stream, socket, stream->link->link.index);
        const struct reception reception = receive(&meeting);
        if (reception.trouble == TROUBLE_OTHER_SOURCE &&
            has_ready_socket(search, stream, socket->pid))
            continue;
        if (reception.mix.first && !mix.is_ts)
            mix = reception.mix;
        if (reception.trouble > stream->trouble ||
            (stream->trouble == TROUBLE_NONE && reception.listener > stream->listener)) {
            stream->trouble = reception.trouble;
            stream->socket = *socket;
            stream->joined_source = meeting.join.mode == JOIN_ONLY ? meeting.join.sources[0] : 0;
            stream->twin = links_by_index(&search->trace->machine.links, reception.twin);
        }
        stream->listener = MAX(stream->listener, reception.listener);
    }
    if (stream->listener == LISTENER_READY && stream->passed > 0)
        stream->mix = mix;
    stream->may_undeliver = stream->trouble == TROUBLE_TWICE && may_undeliver(search, stream);
    find_spare(search, stream);
}

/*
 * Finds the captured streams that a program is waiting for. Channels often share a port, so a
 * socket that is bound to no group waits only while no joined group reaches it.
 */
static void find_awaited(struct search *search, struct stream *stream) {
    const uint16_t port = stream->channel.port;
    if (port == PORT_ANY || stream->holders.by_kernel || stream->listener != LISTENER_READY)
        return;
    for (size_t i = 0; i < search->sockets.count && !stream->is_awaited; i++) {
        const struct udp_socket *socket = &search->sockets.all[i];
        if (!may_be_for(socket, stream) ||
            (socket->address == 0 && trace_is_port_served(search->trace, port)))
            continue;
        struct meeting meeting = meet(search, stream, socket, stream->link->link.index);
        stream->is_awaited = receive(&meeting).listener == LISTENER_READY;
        stream->socket = stream->is_awaited ? *socket : stream->socket;
    }
}

static int read_sockets(struct search *search, const struct udp_sockets *before) {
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

void listeners_examine(struct trace *trace, const struct udp_sockets *before) {
    struct search search = {trace};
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

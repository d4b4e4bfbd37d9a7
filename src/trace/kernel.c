#include "trace/kernel.h"

#include "net/ipv4.h"
#include "net/kernel_groups.h"
#include "net/proc_file.h"
#include "net/sysctl.h"

#include <netinet/in.h>
#include <string.h>

struct reading {
    struct trace *trace;
    const struct group_set *groups;
    struct kernel_group row;
    int failure;
};

static void read_membership(void *context, const char *line) {
    struct reading *reading = context;
    struct kernel_group *row = &reading->row;
    if (!kernel_group_parse(row, line) || reading->failure < 0 ||
        !group_set_contains(reading->groups, row->group))
        return;
    const struct link *known = links_by_index(&reading->trace->links, row->link);
    if (!known)
        return;
    struct trace_link *link = trace_link_named(reading->trace, known->name);
    const struct holders holders = {.by_kernel = true, .kernel_sockets = row->sockets};
    reading->failure =
        trace_add_holding(reading->trace, (struct holding){link, row->group, holders});
    if (link)
        link->kernel_version = row->version;
}

int kernel_add_holdings(struct trace *trace, const struct group_set *groups) {
    struct reading reading = {trace, groups};
    CLEANUP(proc_file_close) struct proc_file *file = NULL;
    int r = proc_file_open(&file, KERNEL_GROUPS_FILE);
    for (bool more = r == 0; more; more = r > 0)
        r = proc_file_continue(file, read_membership, &reading);
    return r < 0 ? r : reading.failure;
}

int kernel_take_baseline(struct trace *trace, struct baseline *baseline) {
    baseline->drops = calloc(trace->links.count + 1, sizeof(*baseline->drops));
    if (!baseline->drops)
        return -ENOMEM;
    for (size_t i = 0; i < trace->links.count; i++)
        baseline->drops[i] = link_drops_read(&trace->links, trace->links.all[i].index);
    trace->sockets_failure = -udp_sockets_read(&baseline->sockets);
    return 0;
}

static void note_drops(struct trace *trace, const struct baseline *baseline,
                       const struct link *link, struct dropper *worst) {
    const struct link_drops before = baseline->drops[link - trace->links.all];
    const struct link_drops now = link_drops_read(&trace->links, link->index);
    if (now.all > before.all + worst->drops.all) {
        *worst = (struct dropper){
            .mtu = link->mtu, .drops = {now.all - before.all, now.bad_length - before.bad_length}};
        memcpy(worst->name, link->name, IF_NAMESIZE);
    }
}

static void note_chains(const struct link *link, struct trace_link *top) {
    struct chains chains;
    const bool is_top = link->index == top->link.index;
    top->knows_chains = chains_read(link, &chains) == 0;
    for (size_t i = 0; i < chains.count; i++)
        if (chains.all[i].place == CHAIN_BRIDGE || (!is_top && chains.all[i].place != CHAIN_IP))
            top->chain_below = chains.all[i];
        else if (is_top)
            top->chains.all[top->chains.count++] = chains.all[i];
}

/* What a link below ours drops, our capture never sees. */
static void examine_stack(struct trace *trace, const struct baseline *baseline,
                          const struct link *link, int depth, struct trace_link *top) {
    note_drops(trace, baseline, link, &top->dropper);
    note_chains(link, top);
    for (size_t i = 0; depth < LINKS_STACKED_MAX && i < trace->links.count; i++) {
        const struct link *other = &trace->links.all[i];
        if (other->index != top->link.index &&
            (other->master == link->index || other->index == link->parent))
            examine_stack(trace, baseline, other, depth + 1, top);
    }
}

static void examine_link(struct trace *trace, const struct baseline *baseline,
                         struct trace_link *link) {
    const struct link *vrf = links_by_index(&trace->links, link->link.vrf);
    struct link_addresses addresses = {0};
    ipv4_addresses(&trace->links, link->link.index, &addresses);
    link->has_address = addresses.primary != 0;
    link->rp_filter = sysctl_rp_filter(link->name);
    link->reaches_every_socket = !vrf || sysctl_of_ipv4("udp_l3mdev_accept", 0);
    if (vrf)
        memcpy(link->vrf_name, vrf->name, IF_NAMESIZE);
    examine_stack(trace, baseline, links_by_index(&trace->links, link->link.index), 0, link);
}

/* The kernel gives the same error for every reason, so the reason is worked out from the way back.
 */
static enum route ask_route(struct trace *trace, struct stream *stream, uint32_t source) {
    const struct trace_link *link = stream->link;
    stream->routed_source = source;
    if (ipv4_accepts(&trace->links, link->link.index, source, stream->channel.group))
        return ROUTE_ACCEPTED;
    if (!address_is_source(source) || source >> 24 == IN_LOOPBACKNET)
        return ROUTE_MARTIAN;
    const struct link *back =
        links_by_index(&trace->links, ipv4_route(&trace->links, source, link->link.vrf));
    memcpy(stream->route_back, back ? back->name : (char[IF_NAMESIZE]){0}, IF_NAMESIZE);
    struct link_addresses own = {.wanted = source};
    for (size_t i = 0;
         back && (back->flags & IFF_LOOPBACK || back->role == ROLE_VRF) && i < trace->links.count;
         i++)
        ipv4_addresses(&trace->links, trace->links.all[i].index, &own);
    if (own.has_wanted)
        return ROUTE_OWN_ADDRESS;
    /* Loose mode takes a route by any link, but only if ours has an address. */
    const bool passes = link->rp_filter == 0 || (back && back->index == link->link.index) ||
                        (back && link->rp_filter == 2 && link->has_address);
    return passes ? ROUTE_NO_MEMBER : ROUTE_REVERSE_PATH;
}

/* A stream goes on if any of its senders gets through. */
static void examine_route(struct trace *trace, struct stream *stream) {
    if (!stream->holders.by_kernel)
        stream->route = ROUTE_NO_MEMBER;
    else if (stream->channel.source != SOURCE_ANY)
        stream->route = ask_route(trace, stream, stream->channel.source);
    else
        for (size_t i = STREAM_SENDERS; i-- > 0 && stream->route != ROUTE_ACCEPTED;)
            if (stream->senders[i] != 0 || (i == 0 && stream->packets > 0))
                stream->route = ask_route(trace, stream, stream->senders[i]);
}

static enum listener judge_socket(const struct stream *stream, const struct udp_socket *socket) {
    const struct trace_link *link = stream->link;
    if (socket->address != 0 && socket->address != stream->channel.group)
        return address_is_multicast(socket->address) ? LISTENER_NONE : LISTENER_OTHER_ADDRESS;
    if (socket->link == 0 ? !link->reaches_every_socket
                          : socket->link != link->link.index && socket->link != link->link.vrf)
        return LISTENER_OTHER_LINK;
    if (socket->peer != 0 && stream->routed_source != 0 && socket->peer != stream->routed_source)
        return LISTENER_OTHER_PEER;
    if (socket->needs_own_join && stream->holders.delivered && stream->holders.kernel_sockets == 1)
        return LISTENER_NO_MEMBER; /* that one is the daemon's */
    return socket->drops > 0 ? LISTENER_DROPPING : LISTENER_READY;
}

static void examine_listener(struct stream *stream, const struct udp_sockets *sockets) {
    stream->listener = LISTENER_NONE;
    for (size_t i = 0; i < sockets->count; i++) {
        if (sockets->all[i].port != stream_port(stream))
            continue;
        const enum listener listener = judge_socket(stream, &sockets->all[i]);
        stream->dropping_sockets += listener == LISTENER_DROPPING;
        if (listener > stream->listener) {
            stream->listener = listener;
            stream->socket = sockets->all[i];
        }
    }
}

static int read_sockets(struct udp_sockets *sockets, const struct baseline *baseline) {
    const int r = udp_sockets_read(sockets);
    for (size_t i = 0; i < sockets->count; i++) {
        const struct udp_socket *before =
            udp_sockets_find(&baseline->sockets, sockets->all[i].inode);
        sockets->all[i].drops -= before ? before->drops : 0;
    }
    udp_sockets_find_programs(sockets);
    return r;
}

static bool may_reach_a_socket(const struct stream *stream) {
    return stream->holders.by_kernel && stream_port(stream) != 0;
}

/*
 * Finds the captured streams that a program is waiting for. Channels often share a port, so a
 * socket that is bound to no group waits only while none of them reaches it.
 */
static void find_awaited(struct trace *trace, const struct udp_sockets *sockets) {
    uint8_t served[(UINT16_MAX + 1) / 8] = {0};
    for (const struct stream *stream = trace->streams; stream < trace->streams + trace->count;
         stream++)
        if (may_reach_a_socket(stream))
            served[stream_port(stream) / 8] |= (uint8_t)(1U << stream_port(stream) % 8);
    for (struct stream *stream = trace->streams; stream < trace->streams + trace->count; stream++) {
        const uint16_t port = stream->channel.port;
        for (size_t i = 0; port != PORT_ANY && !stream->holders.by_kernel && i < sockets->count;
             i++) {
            const struct udp_socket *socket = &sockets->all[i];
            if (socket->port != port || socket->needs_own_join ||
                judge_socket(stream, socket) < LISTENER_DROPPING ||
                (socket->address == 0 && served[port / 8] >> port % 8 & 1))
                continue;
            stream->is_awaited = true;
            stream->socket = *socket;
        }
    }
}

void kernel_examine(struct trace *trace, const struct baseline *baseline) {
    CLEANUP(udp_sockets_clear) struct udp_sockets sockets = {0};
    bool needs_sockets = false;
    for (size_t i = 0; i < trace->count; i++)
        needs_sockets |=
            may_reach_a_socket(&trace->streams[i]) || trace->streams[i].channel.port != PORT_ANY;
    if (needs_sockets && trace->sockets_failure == 0) /* it searches every process's descriptors */
        trace->sockets_failure = -read_sockets(&sockets, baseline);
    for (size_t i = 0; i < trace->count; i++) {
        struct stream *stream = &trace->streams[i];
        if (stream->link->link.index != 0 && (i == 0 || stream->link != stream[-1].link))
            examine_link(trace, baseline, stream->link);
        examine_route(trace, stream);
        stream->link->arriving += stream->packets > 0;
        if (may_reach_a_socket(stream) && trace->sockets_failure == 0)
            examine_listener(stream, &sockets);
    }
    if (needs_sockets)
        find_awaited(trace, &sockets);
}

void kernel_clear_baseline(struct baseline *baseline) {
    free(baseline->drops);
    udp_sockets_clear(&baseline->sockets);
    *baseline = (struct baseline){0};
}

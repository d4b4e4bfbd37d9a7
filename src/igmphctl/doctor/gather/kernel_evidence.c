#include "igmphctl/doctor/gather/kernel_evidence.h"

#include "igmphctl/doctor/gather/chains.h"
#include "igmphctl/doctor/gather/compare_counts.h"
#include "igmphctl/doctor/gather/egress.h"
#include "igmphctl/doctor/gather/guests.h"
#include "igmphctl/doctor/gather/nat.h"
#include "igmphctl/doctor/gather/routes.h"
#include "igmphctl/doctor/gather/socket_match.h"
#include "lib/linux/ipv4.h"
#include "lib/linux/sysctl.h"

/* The host's counters are read first here and last at the end, so they cover the sockets' drops. */
int kernel_take_baseline(struct trace *trace, struct counter_baseline *baseline) {
    struct links *links = &trace->machine.links;
    baseline->drops = calloc(links->count + 1, sizeof(*baseline->drops));
    if (!baseline->drops)
        return -ENOMEM;
    for (size_t i = 0; i < links->count; i++)
        baseline->drops[i] = link_drops_read(links, links->all[i].index);
    trace->machine.counters = ip_counters_read();
    trace->sockets_failure = -udp_sockets_read(&baseline->sockets);
    if (trace->sockets_failure == 0)
        guests_find(trace, &baseline->sockets);
    FOR_EACH_STREAM (stream, trace) {
        egress_assign(trace, stream);
        FOR_EACH (socket, baseline->sockets.all, baseline->sockets.count)
            stream->has_wildcard_socket |=
                socket->address == 0 && socket->port == stream->channel.port;
    }
    return 0;
}

static void note_drops(const struct counter_baseline *baseline, const struct link *link,
                       struct trace_link *top) {
    struct links *links = &top->machine->links;
    const struct link_drops before = baseline->drops[link - links->all];
    const struct link_drops now = link_drops_read(links, link->index);
    const struct link_drops drops = {now.all - MIN(now.all, before.all),
                                     now.bad_length - MIN(now.bad_length, before.bad_length),
                                     now.missed - MIN(now.missed, before.missed)};
    if (drops.all + drops.missed > top->dropping_link.drops.all + top->dropping_link.drops.missed) {
        top->dropping_link = (struct dropping_link){.mtu = link->mtu, .drops = drops};
        memcpy(top->dropping_link.name, link->name, IF_NAMESIZE);
    }
}

static int add_lower(struct trace_link *top, struct lower_link lower) {
    return ARRAY_APPEND(top->lowers, top->lower_count, top->lower_capacity, lower);
}

/* A tunnel's parent carries other packets than the tunnel does, so its counts say nothing. */
static int examine_stack(const struct counter_baseline *baseline, struct lower_link at, int depth,
                         struct trace_link *top) {
    const struct links *links = &top->machine->links;
    const struct link *link = at.link;
    const bool shows_parent = link->vlan != 0 ? at.vlan == 0 : link->role == ROLE_CLEAR;
    int r = at.upper ? add_lower(top, at) : 0;
    note_drops(baseline, link, top);
    for (size_t i = 0; r == 0 && depth < LINKS_STACKED_MAX && i < links->count; i++) {
        const struct link *other = &links->all[i];
        const bool is_member = other->master == link->index;
        if (other->index == top->link.index || (!is_member && other->index != link->parent))
            continue;
        if (is_member || shows_parent)
            r = examine_stack(
                baseline,
                (struct lower_link){other, link, link->vlan != 0 ? link->vlan : at.vlan, at.vlan},
                depth + 1, top);
        else
            note_drops(baseline, other, top);
    }
    return r;
}

static int examine_link(const struct counter_baseline *baseline, struct trace_link *link) {
    struct links *links = &link->machine->links;
    const struct link *vrf = links_by_index(links, link->link.vrf);
    struct link_addresses addresses = {0};
    ipv4_addresses(links, link->link.index, &addresses);
    link->address = addresses.primary;
    link->rp_filter = sysctl_rp_filter(link->name);
    link->forced_version = sysctl_of_link(link->name, "force_igmp_version", 0);
    link->routes_multicast = sysctl_of_link(link->name, "mc_forwarding", 0) != 0;
    if (vrf)
        memcpy(link->vrf_name, vrf->name, IF_NAMESIZE);
    const int r = examine_stack(
        baseline, (struct lower_link){links_by_index(links, link->link.index)}, 0, link);
    chains_find_for_link(link);
    return r;
}

static int read_setting(struct link_setting *setting, const char *name, const struct links *links) {
    *setting = (struct link_setting){name, sysctl_of_link("all", name, 0),
                                     sysctl_of_link("default", name, 0)};
    if (setting->for_all == 0)
        return 0;
    if (!(setting->own = calloc(links->count + 1, sizeof(*setting->own))))
        return -ENOMEM;
    for (size_t i = 0; i < links->count; i++) /* a link without IPv4 needs none */
        setting->own[i] = sysctl_of_link(links->all[i].name, name, setting->for_all);
    return 0;
}

static int examine_machine(struct host_facts *machine) {
    machine->has_sockets_for_vrfs = sysctl_read("ipv4", "udp_l3mdev_accept", 0);
    machine->bridges_call_ip_hooks = sysctl_read("bridge", "bridge-nf-call-iptables", 0);
    firewall_read(&machine->firewall, &machine->links);
    const int r = read_setting(&machine->rp_filter, "rp_filter", &machine->links);
    return r < 0 ? r
                 : read_setting(&machine->forced_version, "force_igmp_version", &machine->links);
}

/* A join that names no interface is made on the link that the group is routed to. While no
 * card is up, a program may take the loopback. */
static void find_other_link(struct traced_stream *stream) {
    struct links *links = &stream->link->machine->links;
    const int own = stream->link->link.index;
    if (!stream->holders.by_kernel || stream->holders.by_daemon || stream->joined_elsewhere ||
        (own != LINK_LOOPBACK_INDEX && ipv4_route(links, stream->channel.group, 0) != own))
        return;
    FOR_EACH (link, links->all, links->count)
        if (link->index != own && link_is_usable(link) &&
            (!stream->other_link || (stream->other_link->is_virtual && !link->is_virtual)))
            stream->other_link = link;
}

static void examine_stream(const struct trace *trace, struct traced_stream *stream) {
    routes_ask(stream);
    egress_mark(trace, stream);
    compare_counts(stream);
    routes_conclude(stream);
    egress_count(trace, stream);
    chains_find_for_stream(stream);
    compare_neighbours(trace, stream);
    stream->link->arriving += stream->card.datagrams > 0;
    if (stream->card.datagrams + stream->passed > 0 && !stream->is_only_local)
        return;
    compare_other_links(trace, stream);
    find_other_link(stream);
}

int kernel_examine(struct trace *trace, const struct counter_baseline *baseline) {
    int r = examine_machine(&trace->machine);
    FOR_EACH (range, trace->kernel_groups.ranges, trace->kernel_groups.count)
        if (range->last > GROUP_LINK_LOCAL_LAST)
            trace->machine.joined_groups +=
                range->last - MAX(range->first - 1, GROUP_LINK_LOCAL_LAST);
    if (r == 0)
        r = nat_pair_flows(trace);
    egress_confirm(trace);
    for (size_t i = 0; r == 0 && i < trace->count; i++) {
        struct traced_stream *stream = &trace->streams[i];
        if (stream->link->link.index != 0 && (i == 0 || stream->link != stream[-1].link))
            r = examine_link(baseline, stream->link);
        examine_stream(trace, stream);
    }
    return r < 0 ? r : socket_match_streams(trace, &baseline->sockets);
}

void kernel_clear_baseline(struct counter_baseline *baseline) {
    free(baseline->drops);
    udp_sockets_clear(&baseline->sockets);
    *baseline = (struct counter_baseline){0};
}

#include "igmphctl/doctor/gather/chains.h"

#include <netinet/in.h>

#define WAY_TO_SOCKETS (HOOK_BIT(HOOK_PREROUTING) | HOOK_BIT(HOOK_INPUT))
#define WAY_FROM_SOCKETS (HOOK_BIT(HOOK_OUTPUT) | HOOK_BIT(HOOK_POSTROUTING))
#define WAY_THROUGH                                                                                \
    (HOOK_BIT(HOOK_PREROUTING) | HOOK_BIT(HOOK_FORWARD) | HOOK_BIT(HOOK_POSTROUTING))

/* Only the first fragment has the port, and the hooks of IP see a VRF in place of its link. */
static struct packet_path path_of(const struct traced_stream *stream,
                                  const struct path_segment *segment) {
    const struct flow *flow = segment->flow;
    const struct link *own = &stream->link->link;
    return (struct packet_path){stream->flows.are_merged ? 0 : flow->source,
                                stream->channel.group,
                                flow->port != 0 ? IPPROTO_UDP : 0,
                                flow->is_fragmented ? 0 : flow->port,
                                own->vrf == 0 ? own->index : 0,
                                segment->from->index};
}

static bool calls_ip_hooks(const struct host_facts *machine, const struct link *bridge) {
    return machine->bridges_call_ip_hooks || bridge->bridge.calls_ip_hooks;
}

static void find_below(struct traced_stream *stream, struct host_facts *machine) {
    struct path_segment *below = &stream->below;
    struct packet_path path = path_of(stream, below);
    path.link = below->to->index;
    if (below->to->role == ROLE_BRIDGE) {
        path.bridge_hooks = WAY_TO_SOCKETS;
        path.ip_hooks = calls_ip_hooks(machine, below->to) ? HOOK_BIT(HOOK_PREROUTING) : 0;
    }
    firewall_find_dropping(&machine->firewall, &path, &below->chains);
}

static void find_forwarded(struct traced_stream *stream, struct host_facts *machine) {
    struct packet_path path = path_of(stream, &stream->forwarded);
    const bool is_bridged = stream->egress.kind == EGRESS_BRIDGED;
    path.egress = stream->egress.out;
    path.bridge_hooks = is_bridged ? WAY_THROUGH : 0;
    if (is_bridged ? calls_ip_hooks(machine, &stream->link->link)
                   : stream->egress.kind == EGRESS_ROUTED)
        path.ip_hooks = WAY_THROUGH;
    firewall_find_dropping(&machine->firewall, &path, &stream->forwarded.chains);
}

void chains_find_for_stream(struct traced_stream *stream) {
    struct host_facts *machine = stream->link->machine;
    if (stream->below.flow)
        find_below(stream, machine);
    if (stream->input.flow) {
        struct packet_path path = path_of(stream, &stream->input);
        path.ip_hooks = WAY_TO_SOCKETS;
        firewall_find_dropping(&machine->firewall, &path, &stream->input.chains);
    }
    if (stream->forwarded.flow)
        find_forwarded(stream, machine);
}

void chains_find_for_link(struct trace_link *link) {
    struct firewall *firewall = &link->machine->firewall;
    const int index = link->link.index;
    firewall_find_dropping(firewall,
                           &(struct packet_path){.protocol = IPPROTO_IGMP, .egress = index},
                           &link->of_reports);
    firewall_find_dropping(firewall,
                           &(struct packet_path){.protocol = IPPROTO_IGMP,
                                                 .ingress = index,
                                                 .egress = index,
                                                 .ip_hooks = WAY_TO_SOCKETS | WAY_FROM_SOCKETS},
                           &link->of_kernels_igmp);
    FOR_EACH (lower, link->lowers, link->lower_count) {
        const bool is_port = lower->upper->role == ROLE_BRIDGE;
        firewall_find_dropping(
            firewall,
            &(struct packet_path){.protocol = IPPROTO_IGMP,
                                  .ingress = lower->link->index,
                                  .egress = lower->link->index,
                                  .bridge_hooks = is_port ? WAY_TO_SOCKETS | WAY_FROM_SOCKETS : 0},
            &link->of_lower_igmp);
    }
}

/* An unknown querier is taken to be in the link's own subnet. */
struct dropping_chains chains_of_igmp(const struct trace_link *link, bool are_reports) {
    const int index = link->link.index;
    const struct packet_path report = {.protocol = IPPROTO_IGMP, .ip_hooks = WAY_FROM_SOCKETS};
    const struct packet_path query = {link->querier != 0 ? link->querier : link->address,
                                      GROUP_ALL_HOSTS,
                                      IPPROTO_IGMP,
                                      .link = link->link.vrf == 0 ? index : 0,
                                      .ingress = index,
                                      .ip_hooks = WAY_TO_SOCKETS};
    struct dropping_chains chains = {0};
    firewall_find_dropping(&link->machine->firewall, are_reports ? &report : &query, &chains);
    return chains;
}

#include "igmphctl/doctor/gather/chains.h"

#include <netinet/in.h>

#define WAY_TO_SOCKETS (HOOK_BIT(HOOK_PREROUTING) | HOOK_BIT(HOOK_INPUT))
#define WAY_FROM_SOCKETS (HOOK_BIT(HOOK_OUTPUT) | HOOK_BIT(HOOK_POSTROUTING))
#define WAY_THROUGH                                                                                \
    (HOOK_BIT(HOOK_PREROUTING) | HOOK_BIT(HOOK_FORWARD) | HOOK_BIT(HOOK_POSTROUTING))

/* Only the first fragment has the port, and the hooks of IP see a VRF in place of its link. */
static struct passage passage_of(const struct stream *stream, const struct stretch *stretch) {
    const struct flow *flow = stretch->flow;
    const struct link *own = &stream->link->link;
    return (struct passage){stream->flows.are_merged ? 0 : flow->source,
                            stream->channel.group,
                            flow->port != 0 ? IPPROTO_UDP : 0,
                            flow->is_fragmented ? 0 : flow->port,
                            own->vrf == 0 ? own->index : 0,
                            stretch->from->index};
}

static bool calls_ip_hooks(const struct machine *machine, const struct link *bridge) {
    return machine->bridges_call_ip_hooks || bridge->bridge.calls_ip_hooks;
}

static void find_below(struct stream *stream, struct machine *machine) {
    struct stretch *below = &stream->below;
    struct passage passage = passage_of(stream, below);
    passage.link = below->to->index;
    if (below->to->role == ROLE_BRIDGE) {
        passage.bridge_hooks = WAY_TO_SOCKETS;
        passage.ip_hooks = calls_ip_hooks(machine, below->to) ? HOOK_BIT(HOOK_PREROUTING) : 0;
    }
    firewall_find_droppers(&machine->firewall, &passage, &below->droppers);
}

static void find_forwarded(struct stream *stream, struct machine *machine) {
    struct passage passage = passage_of(stream, &stream->forwarded);
    const bool is_bridged = stream->exit.kind == EXIT_BRIDGED;
    passage.egress = stream->exit.out;
    passage.bridge_hooks = is_bridged ? WAY_THROUGH : 0;
    if (is_bridged ? calls_ip_hooks(machine, &stream->link->link)
                   : stream->exit.kind == EXIT_ROUTED)
        passage.ip_hooks = WAY_THROUGH;
    firewall_find_droppers(&machine->firewall, &passage, &stream->forwarded.droppers);
}

void chains_find_for_stream(struct stream *stream) {
    struct machine *machine = stream->link->machine;
    if (stream->below.flow)
        find_below(stream, machine);
    if (stream->input.flow) {
        struct passage passage = passage_of(stream, &stream->input);
        passage.ip_hooks = WAY_TO_SOCKETS;
        firewall_find_droppers(&machine->firewall, &passage, &stream->input.droppers);
    }
    if (stream->forwarded.flow)
        find_forwarded(stream, machine);
}

void chains_find_for_link(struct trace_link *link) {
    struct firewall *firewall = &link->machine->firewall;
    const int index = link->link.index;
    firewall_find_droppers(firewall, &(struct passage){.protocol = IPPROTO_IGMP, .egress = index},
                           &link->of_reports);
    firewall_find_droppers(firewall,
                           &(struct passage){.protocol = IPPROTO_IGMP,
                                             .ingress = index,
                                             .egress = index,
                                             .ip_hooks = WAY_TO_SOCKETS | WAY_FROM_SOCKETS},
                           &link->of_kernels_igmp);
    for (size_t i = 0; i < link->lower_count; i++) {
        const struct lower_link *lower = &link->lowers[i];
        const bool is_port = lower->upper->role == ROLE_BRIDGE;
        firewall_find_droppers(
            firewall,
            &(struct passage){.protocol = IPPROTO_IGMP,
                              .ingress = lower->link->index,
                              .egress = lower->link->index,
                              .bridge_hooks = is_port ? WAY_TO_SOCKETS | WAY_FROM_SOCKETS : 0},
            &link->of_lower_igmp);
    }
}

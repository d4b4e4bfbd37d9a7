#include "igmphctl/doctor/gather/routes.h"

#include "lib/linux/ipv4.h"

#include <netinet/in.h>

static const struct link *way_back(const struct trace_link *link, uint32_t source) {
    struct links *links = &link->machine->links;
    return links_by_index(links, ipv4_route(links, source, link->link.vrf));
}

static bool is_own_address(const struct trace_link *link, uint32_t source) {
    struct links *links = &link->machine->links;
    const struct link *back = way_back(link, source);
    struct link_addresses own = {.wanted = source};
    for (size_t i = 0;
         back && (back->flags & IFF_LOOPBACK || back->role == ROLE_VRF) && i < links->count; i++)
        ipv4_addresses(links, links->all[i].index, &own);
    return own.has_wanted;
}

/* The kernel gives the same error for every reason, so each reason is checked by itself. */
static enum route_verdict ask(const struct traced_stream *stream, uint32_t source) {
    const struct trace_link *link = stream->link;
    const bool is_routed = stream->egress.kind == EGRESS_ROUTED;
    const bool may_lack_member =
        !stream->holders.by_kernel || holders_kernel_may_refuse(&stream->holders, source);
    if (!stream->holders.by_kernel && !is_routed)
        return ROUTE_NO_MEMBER;
    if (!ipv4_refuses(&link->machine->links, link->link.index, source, stream->channel.group))
        return link->routes_multicast && may_lack_member ? ROUTE_NO_MEMBER : ROUTE_ACCEPTED;
    if (may_lack_member && !is_routed)
        return ROUTE_NO_MEMBER;
    if (!address_is_source(source) || source >> 24 == IN_LOOPBACKNET)
        return ROUTE_MARTIAN;
    if (is_own_address(link, source))
        return ROUTE_OWN_ADDRESS;
    return link->rp_filter != 0 ? ROUTE_REVERSE_PATH : ROUTE_REFUSED;
}

/* No capture sees the copy that the kernel loops back to its own sockets. */
static bool is_local(const struct traced_stream *stream, const struct flow *flow) {
    if (flow->link == LINK_LOOPBACK_INDEX)
        return true;
    if (flow->captured.packets > 0 || flow->passed.packets == 0)
        return false;
    FOR_EACH_FLOW (sent, &stream->flows)
        if (sent->direction == OUTGOING && sent->link == flow->link &&
            flow_has_same_sender(sent, flow))
            return true;
    return flow->source == 0 || is_own_address(stream->link, flow->source);
}

void routes_ask(struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    FOR_EACH_FLOW (flow, &stream->flows) {
        flow->is_local = is_local(stream, flow);
        if (flow->link != link->link.index || flow->direction == OUTGOING || flow->vlan != 0)
            continue;
        const uint64_t passed = flow->passed.packets;
        flow->route = passed > 0 ? ROUTE_ACCEPTED : ask(stream, flow->source);
        stream->has_ended |=
            passed > 0 && passed < flow->captured.packets && !flow->rewritten &&
            ipv4_refuses(&link->machine->links, flow->link, flow->source, stream->channel.group);
    }
}

/* A second sender would only spoil a transport stream that arrives, so nobody misses it. */
static bool would_mix(const struct traced_stream *stream, const struct flow *refused) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->is_wanted && flow->route == ROUTE_ACCEPTED && flow->port == refused->port &&
            flow_is_ts(flow))
            return true;
    return false;
}

void routes_conclude(struct traced_stream *stream) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->is_wanted && flow->route > stream->route &&
            (flow->route <= ROUTE_ACCEPTED || !would_mix(stream, flow))) {
            stream->route = flow->route;
            stream->routed_source = flow->source;
        }
    if (stream->route == ROUTE_NOT_ASKED && stream->channel.source != SOURCE_ANY) {
        stream->routed_source = stream->channel.source;
        stream->route = ask(stream, stream->routed_source);
    }
    if (stream->route == ROUTE_NOT_ASKED && !stream->holders.by_kernel)
        stream->route = ROUTE_NO_MEMBER;
    const struct link *back =
        stream->route == ROUTE_REVERSE_PATH ? way_back(stream->link, stream->routed_source) : NULL;
    snprintf(stream->route_back, sizeof(stream->route_back), "%s", back ? back->name : "");
}

#include "igmphctl/doctor/gather/egress.h"

#include "igmphctl/doctor/inspect/multicast_routes.h"
#include "lib/linux/bridge_members.h"

#define PIM_REGISTER_LINK "pimreg"

struct egress_search {
    struct trace *trace;
    const struct group_set *groups; /* NULL to confirm the egresses that are known */
};

static int compare_egresses(const void *a, const void *b) {
    const struct egress *x = a;
    const struct egress *y = b;
    if (x->group != y->group || x->in != y->in)
        return x->group != y->group ? COMPARE(x->group, y->group) : COMPARE(x->in, y->in);
    return x->out != y->out ? COMPARE(x->out, y->out) : COMPARE(x->source, y->source);
}

static size_t seek(const struct trace *trace, struct egress egress) {
    return util_lower_bound(&egress, trace->egresses, trace->egress_count, sizeof(egress),
                            compare_egresses);
}

static int take_egress(const struct egress_search *search, struct egress egress) {
    struct trace *trace = search->trace;
    if (!search->groups) {
        const size_t i = seek(trace, egress);
        if (i < trace->egress_count && compare_egresses(&egress, &trace->egresses[i]) == 0)
            trace->egresses[i].has_lasted = true;
        return 0;
    }
    if (!group_set_contains(search->groups, egress.group) ||
        !links_by_index(&trace->machine.links, egress.in))
        return 0;
    return ARRAY_APPEND(trace->egresses, trace->egress_count, trace->egress_capacity, egress);
}

/* Behind a real card are the network's other hosts, whose streams are not ours to judge. */
static int on_member(void *context, const struct bridge_member *member) {
    const struct egress_search *search = context;
    const struct link *port = links_by_index(&search->trace->machine.links, member->port);
    return port && port->is_virtual && !member->leads_to_router
               ? take_egress(search, (struct egress){member->bridge, member->port, member->group,
                                                     member->source, EGRESS_BRIDGED})
               : 0;
}

/* What is routed to a register link goes to the PIM daemon, and never leaves by that link. */
static int on_route(void *context, const struct multicast_route *route) {
    const struct egress_search *search = context;
    const struct link *out = links_by_index(&search->trace->machine.links, route->out);
    return !out || strncmp(out->name, PIM_REGISTER_LINK, strlen(PIM_REGISTER_LINK)) == 0
               ? 0
               : take_egress(search,
                             (struct egress){route->in, route->out, route->group, route->source,
                                             EGRESS_ROUTED, route->threshold});
}

static int list(struct egress_search *search) {
    struct links *links = &search->trace->machine.links;
    const int r = bridge_members_list(links, on_member, search);
    return r < 0 ? r : multicast_routes_list(links, on_route, search);
}

/* Such a bridge's guests get the stream from the link that it is routed from. */
static bool is_fed_by_route(const struct trace *trace, const struct egress *egress) {
    for (size_t i = seek(trace, (struct egress){.group = egress->group});
         i < trace->egress_count && trace->egresses[i].group == egress->group; i++)
        if (trace->egresses[i].kind == EGRESS_ROUTED && trace->egresses[i].out == egress->in)
            return true;
    return false;
}

int egress_add(struct trace *trace, const struct group_set *groups) {
    int r = list(&(struct egress_search){trace, groups});
    util_sort(trace->egresses, trace->egress_count, sizeof(*trace->egresses), compare_egresses);
    for (size_t i = 0; r == 0 && i < trace->egress_count; i++) {
        const struct egress *egress = &trace->egresses[i];
        const char *name = links_by_index(&trace->machine.links, egress->in)->name;
        if (!is_fed_by_route(trace, egress))
            r = trace_add_membership(
                trace, (struct link_membership){trace_link_named(trace, name), egress->group});
    }
    return r;
}

void egress_confirm(struct trace *trace) {
    if (trace->egress_count > 0)
        list(&(struct egress_search){trace});
}

static bool takes(const struct egress *egress, uint32_t source) {
    return egress->source == SOURCE_ANY || source == SOURCE_ANY || egress->source == source;
}

/* Returns the stream's next egress after `previous`, which may be NULL. */
static const struct egress *next_egress(const struct trace *trace,
                                        const struct traced_stream *stream,
                                        const struct egress *previous) {
    const struct egress place = {stream->link->link.index, .group = stream->channel.group};
    for (size_t i = previous ? (size_t)(previous - trace->egresses) + 1 : seek(trace, place);
         i < trace->egress_count && trace->egresses[i].group == place.group &&
         trace->egresses[i].in == place.in;
         i++)
        if (takes(&trace->egresses[i], stream->channel.source))
            return &trace->egresses[i];
    return NULL;
}

/* A bridge that does not snoop has no table, and floods. */
static struct egress egress_to_guest(const struct traced_stream *stream) {
    const struct link *link = stream->guest.link;
    const int own = stream->link->link.index;
    struct egress egress = {own, link ? link->index : 0, stream->channel.group, .has_lasted = true};
    if (!link || !stream->guest.has_joined)
        return egress;
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->direction == OUTGOING && flow->link == link->index)
            egress.kind = EGRESS_COPIED;
    egress.kind = link->master == own ? EGRESS_BRIDGED : egress.kind;
    return egress;
}

void egress_assign(const struct trace *trace, struct traced_stream *stream) {
    const struct egress *egress = next_egress(trace, stream, NULL);
    stream->egress = egress ? *egress : egress_to_guest(stream);
    stream->forwarded.to = links_by_index(&trace->machine.links, stream->egress.out);
}

void egress_mark(const struct trace *trace, struct traced_stream *stream) {
    const bool has_guest = egress_to_guest(stream).kind != EGRESS_NONE;
    FOR_EACH_FLOW (flow, &stream->flows) {
        const struct egress *egress = next_egress(trace, stream, NULL);
        flow->has_egress = !egress && has_guest;
        for (; egress && !flow->has_egress; egress = next_egress(trace, stream, egress))
            flow->has_egress = takes(egress, flow->source);
    }
}

/* Gives the count of a sender's packets on a link. */
static uint64_t count_on(const struct traced_stream *stream, const struct flow *of, int link,
                         enum direction direction) {
    uint64_t count = 0;
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->link == link && flow->direction == direction && flow_has_same_sender(flow, of))
            count += flow->captured.datagrams;
    return count;
}

/* For a bridge, the port that the stream comes in on is the start. */
static const struct link *entry_of(const struct traced_stream *stream, const struct flow *of) {
    const struct trace_link *link = stream->link;
    for (size_t i = 0; link->link.role == ROLE_BRIDGE && i < link->lower_count; i++)
        if (link->lowers[i].link->master == link->link.index &&
            count_on(stream, of, link->lowers[i].link->index, INCOMING) > 0)
            return link->lowers[i].link;
    return &link->link;
}

static struct path_segment count_egress(const struct traced_stream *stream,
                                        const struct egress *egress) {
    struct path_segment segment = {.to =
                                       links_by_index(&stream->link->machine->links, egress->out)};
    FOR_EACH_FLOW (flow, &stream->flows) {
        if (flow->direction == OUTGOING && flow->link == stream->link->link.index &&
            takes(egress, flow->source)) /* this host is the sender */
            segment.left += count_on(stream, flow, egress->out, OUTGOING);
        if (!flow->is_wanted || flow->direction != INCOMING || !takes(egress, flow->source) ||
            count_on(stream, flow, egress->out, INCOMING) > 0)
            continue;
        const uint64_t left = count_on(stream, flow, egress->out, OUTGOING);
        segment.came += flow->captured.packets;
        segment.left += MIN(left, flow->captured.packets);
        if (left < flow->captured.packets && !segment.flow) {
            segment.flow = flow;
            segment.from =
                egress->kind == EGRESS_BRIDGED ? entry_of(stream, flow) : &stream->link->link;
        }
    }
    return segment;
}

static void keep_worst(struct traced_stream *stream, const struct egress *egress) {
    const struct path_segment segment = count_egress(stream, egress);
    const struct path_segment *worst = &stream->forwarded;
    const uint64_t lost = segment.came - MIN(segment.came, segment.left);
    const uint64_t most = worst->came - MIN(worst->came, worst->left);
    if (!egress->has_lasted || lost < most || (lost == most && segment.left <= worst->left))
        return;
    stream->egress = *egress;
    stream->forwarded = segment;
}

void egress_count(const struct trace *trace, struct traced_stream *stream) {
    const struct egress to_guest = egress_to_guest(stream);
    const struct egress *egress = next_egress(trace, stream, NULL);
    if (!egress && to_guest.kind != EGRESS_NONE)
        keep_worst(stream, &to_guest);
    for (; egress; egress = next_egress(trace, stream, egress))
        keep_worst(stream, egress);
    /* Each has gone, is for another sender, or is where the stream comes from. */
    if (stream->card.datagrams > 0 && stream->forwarded.came + stream->forwarded.left == 0)
        stream->egress.kind = EGRESS_NONE;
}

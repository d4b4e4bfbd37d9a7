#include "igmphctl/doctor/gather/egress.h"

#include "igmphctl/doctor/inspect/bridge_members.h"
#include "igmphctl/doctor/inspect/multicast_routes.h"

#define PIM_REGISTER_LINK "pimreg"

struct listing {
    struct trace *trace;
    const struct group_set *groups; /* NULL to confirm the exits that are known */
};

static int compare_exits(const void *a, const void *b) {
    const struct exit *x = a;
    const struct exit *y = b;
    if (x->group != y->group || x->in != y->in)
        return x->group != y->group ? COMPARE(x->group, y->group) : COMPARE(x->in, y->in);
    return x->out != y->out ? COMPARE(x->out, y->out) : COMPARE(x->source, y->source);
}

static size_t seek(const struct trace *trace, struct exit exit) {
    return util_lower_bound(&exit, trace->exits, trace->exit_count, sizeof(exit), compare_exits);
}

static int take_exit(const struct listing *listing, struct exit exit) {
    struct trace *trace = listing->trace;
    if (!listing->groups) {
        const size_t i = seek(trace, exit);
        if (i < trace->exit_count && compare_exits(&exit, &trace->exits[i]) == 0)
            trace->exits[i].has_lasted = true;
        return 0;
    }
    if (!group_set_contains(listing->groups, exit.group) ||
        !links_by_index(&trace->machine.links, exit.in))
        return 0;
    return ARRAY_APPEND(trace->exits, trace->exit_count, trace->exit_capacity, exit);
}

/* Behind a real card are the network's other hosts, whose streams are not ours to judge. */
static int on_member(void *context, const struct bridge_member *member) {
    const struct listing *listing = context;
    const struct link *port = links_by_index(&listing->trace->machine.links, member->port);
    return port && port->is_virtual
               ? take_exit(listing, (struct exit){member->bridge, member->port, member->group,
                                                  member->source, EXIT_BRIDGED})
               : 0;
}

/* What is routed to a register link goes to the PIM daemon, and never leaves by that link. */
static int on_route(void *context, const struct multicast_route *route) {
    const struct listing *listing = context;
    const struct link *out = links_by_index(&listing->trace->machine.links, route->out);
    return !out || strncmp(out->name, PIM_REGISTER_LINK, strlen(PIM_REGISTER_LINK)) == 0
               ? 0
               : take_exit(listing, (struct exit){route->in, route->out, route->group,
                                                  route->source, EXIT_ROUTED, route->threshold});
}

static int list(struct listing *listing) {
    struct links *links = &listing->trace->machine.links;
    const int r = bridge_members_list(links, on_member, listing);
    return r < 0 ? r : multicast_routes_list(links, on_route, listing);
}

/* Such a bridge's guests get the stream from the link that it is routed from. */
static bool is_fed_by_route(const struct trace *trace, const struct exit *exit) {
    for (size_t i = seek(trace, (struct exit){.group = exit->group});
         i < trace->exit_count && trace->exits[i].group == exit->group; i++)
        if (trace->exits[i].kind == EXIT_ROUTED && trace->exits[i].out == exit->in)
            return true;
    return false;
}

int exits_add(struct trace *trace, const struct group_set *groups) {
    int r = list(&(struct listing){trace, groups});
    util_sort(trace->exits, trace->exit_count, sizeof(*trace->exits), compare_exits);
    for (size_t i = 0; r == 0 && i < trace->exit_count; i++) {
        const struct exit *exit = &trace->exits[i];
        const char *name = links_by_index(&trace->machine.links, exit->in)->name;
        if (!is_fed_by_route(trace, exit))
            r = trace_add_holding(trace,
                                  (struct holding){trace_link_named(trace, name), exit->group});
    }
    return r;
}

void exits_confirm(struct trace *trace) {
    if (trace->exit_count > 0)
        list(&(struct listing){trace});
}

static bool takes(const struct exit *exit, uint32_t source) {
    return exit->source == SOURCE_ANY || source == SOURCE_ANY || exit->source == source;
}

/* Returns the stream's next exit after `previous`, which may be NULL. */
static const struct exit *next_exit(const struct trace *trace, const struct stream *stream,
                                    const struct exit *previous) {
    const struct exit place = {stream->link->link.index, .group = stream->channel.group};
    for (size_t i = previous ? (size_t)(previous - trace->exits) + 1 : seek(trace, place);
         i < trace->exit_count && trace->exits[i].group == place.group &&
         trace->exits[i].in == place.in;
         i++)
        if (takes(&trace->exits[i], stream->channel.source))
            return &trace->exits[i];
    return NULL;
}

/* A bridge that does not snoop has no table, and floods. */
static struct exit exit_to_guest(const struct stream *stream) {
    const struct link *link = stream->guest.link;
    const int own = stream->link->link.index;
    struct exit exit = {own, link ? link->index : 0, stream->channel.group, .has_lasted = true};
    if (!link || !stream->guest.has_joined)
        return exit;
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->way == WAY_OUT && flow->link == link->index)
            exit.kind = EXIT_COPIED;
    exit.kind = link->master == own ? EXIT_BRIDGED : exit.kind;
    return exit;
}

void exits_assign(const struct trace *trace, struct stream *stream) {
    const struct exit *exit = next_exit(trace, stream, NULL);
    stream->exit = exit ? *exit : exit_to_guest(stream);
    stream->forwarded.to = links_by_index(&trace->machine.links, stream->exit.out);
}

void exits_mark(const struct trace *trace, struct stream *stream) {
    const bool has_guest = exit_to_guest(stream).kind != EXIT_NONE;
    FOR_EACH_FLOW (flow, &stream->flows) {
        const struct exit *exit = next_exit(trace, stream, NULL);
        flow->has_exit = !exit && has_guest;
        for (; exit && !flow->has_exit; exit = next_exit(trace, stream, exit))
            flow->has_exit = takes(exit, flow->source);
    }
}

/* Gives the count of a sender's packets on a link. */
static uint64_t count_on(const struct stream *stream, const struct flow *of, int link,
                         enum way way) {
    uint64_t count = 0;
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->link == link && flow->way == way && flow_has_same_sender(flow, of))
            count += flow->captured.datagrams;
    return count;
}

/* For a bridge, the port that the stream comes in on is the start. */
static const struct link *entry_of(const struct stream *stream, const struct flow *of) {
    const struct trace_link *link = stream->link;
    for (size_t i = 0; link->link.role == ROLE_BRIDGE && i < link->lower_count; i++)
        if (link->lowers[i].link->master == link->link.index &&
            count_on(stream, of, link->lowers[i].link->index, WAY_IN) > 0)
            return link->lowers[i].link;
    return &link->link;
}

static struct stretch count_exit(const struct stream *stream, const struct exit *exit) {
    struct stretch stretch = {.to = links_by_index(&stream->link->machine->links, exit->out)};
    FOR_EACH_FLOW (flow, &stream->flows) {
        if (flow->way == WAY_OUT && flow->link == stream->link->link.index &&
            takes(exit, flow->source)) /* this host is the sender */
            stretch.left += count_on(stream, flow, exit->out, WAY_OUT);
        if (!flow->is_wanted || flow->way != WAY_IN || !takes(exit, flow->source) ||
            count_on(stream, flow, exit->out, WAY_IN) > 0)
            continue;
        const uint64_t left = count_on(stream, flow, exit->out, WAY_OUT);
        stretch.came += flow->captured.packets;
        stretch.left += MIN(left, flow->captured.packets);
        if (left < flow->captured.packets && !stretch.flow) {
            stretch.flow = flow;
            stretch.from =
                exit->kind == EXIT_BRIDGED ? entry_of(stream, flow) : &stream->link->link;
        }
    }
    return stretch;
}

static void keep_worst(struct stream *stream, const struct exit *exit) {
    const struct stretch stretch = count_exit(stream, exit);
    const struct stretch *worst = &stream->forwarded;
    const uint64_t lost = stretch.came - MIN(stretch.came, stretch.left);
    const uint64_t most = worst->came - MIN(worst->came, worst->left);
    if (!exit->has_lasted || lost < most || (lost == most && stretch.left <= worst->left))
        return;
    stream->exit = *exit;
    stream->forwarded = stretch;
}

void exits_count(const struct trace *trace, struct stream *stream) {
    const struct exit to_guest = exit_to_guest(stream);
    const struct exit *exit = next_exit(trace, stream, NULL);
    if (!exit && to_guest.kind != EXIT_NONE)
        keep_worst(stream, &to_guest);
    for (; exit; exit = next_exit(trace, stream, exit))
        keep_worst(stream, exit);
    /* Each has gone, is for another sender, or is where the stream comes from. */
    if (stream->card.datagrams > 0 && stream->forwarded.came + stream->forwarded.left == 0)
        stream->exit.kind = EXIT_NONE;
}

#include "igmphctl/doctor/gather/compare_counts.h"

static bool arrives_on(const struct flow *flow, int link, uint16_t vlan) {
    return flow->link == link && flow->direction != OUTGOING && flow->vlan == vlan;
}

/* A bridge passes up only what this host has joined, so for its guests a port is the card. */
static int choose_card(const struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    const struct flow *busiest = NULL;
    if (stream_is_joined(stream) || stream->egress.kind != EGRESS_BRIDGED)
        return link->link.index;
    FOR_EACH_FLOW (flow, &stream->flows) {
        const struct link *port = links_by_index(&link->machine->links, flow->link);
        if (port && port->master == link->link.index && flow->direction == INCOMING &&
            (!busiest || flow->captured.packets > busiest->captured.packets))
            busiest = flow;
    }
    return busiest ? busiest->link : link->link.index;
}

/* If the kernel takes some of the senders, then the others are not what a program has asked for. */
static void choose_wanted(struct traced_stream *stream) {
    const bool is_port = stream->card.link != stream->link->link.index;
    bool takes_some = false;
    FOR_EACH_FLOW (flow, &stream->flows)
        takes_some |= flow->route > ROUTE_NO_MEMBER;
    FOR_EACH_FLOW (flow, &stream->flows) {
        if (!arrives_on(flow, stream->card.link, is_port ? flow->vlan : 0))
            continue;
        flow->is_wanted = flow->has_egress || flow->route > ROUTE_NO_MEMBER ||
                          (!takes_some && stream_is_joined(stream) &&
                           (stream->channel.source != SOURCE_ANY ||
                            holders_want(&stream->holders, flow->source)));
        if (!flow->is_wanted)
            stream->other_sender = flow->source;
    }
}

/* What this host sends stands for the stream only if the network brings none of it. */
static void set_local_apart(struct traced_stream *stream) {
    bool has_local = false;
    bool has_other = false;
    FOR_EACH_FLOW (flow, &stream->flows)
        *(flow->is_local ? &has_local : &has_other) |= flow->is_wanted;
    FOR_EACH_FLOW (flow, &stream->flows)
        flow->is_wanted &= !(flow->is_local && has_other);
    stream->is_only_local = has_local && !has_other;
}

static void note_sender(struct nic_counts *card, uint32_t source) {
    size_t i = 0;
    while (i < STREAM_SENDERS && card->senders[i] != source && card->senders[i] != 0)
        i++;
    if (i < STREAM_SENDERS)
        card->senders[i] = source;
}

/* A rule may mend a checksum, so it counts as wrong only if it is wrong past the firewall too. */
static uint64_t count_bad_checksums(const struct flow *flow) {
    const uint64_t dropped =
        flow->captured.packets - MIN(flow->captured.packets, flow->passed.packets);
    return MIN(flow->captured.bad_checksums, flow->passed.bad_checksums + dropped);
}

static void note_content(struct nic_counts *card, const struct flow_count *count) {
    const struct ts_report *report = payload_report(&count->record.payload);
    const struct ts_report **first = count->is_unsure ? &card->unsure : &card->faulty;
    if (!*first && ts_report_faults(report, true) != 0)
        *first = report;
    card->report = card->report ? card->report : report;
}

static void add_to_card(struct nic_counts *card, const struct flow *flow) {
    struct stream_stats stats = stream_record_stats(&flow->captured.record);
    card->incomplete += flow->incomplete;
    card->malformed += flow->malformed;
    card->port = card->port ? card->port : flow->port;
    if (flow->captured.packets == 0)
        return;
    card->datagrams += flow->captured.datagrams;
    card->bad_checksums += count_bad_checksums(flow);
    card->last_s = MAX(card->last_s, flow->captured.record.liveness.seen_s);
    note_sender(card, flow->source);
    note_content(card, &flow->captured);
    stats.longest_gap_s = stats.has_continuity ? stats.longest_gap_s : 0;
    if (stats_can_show_loss(&card->stats))
        stats.kind = NULL;
    stats_add(&card->stats, &stats);
}

/* A mirror port may bring copies for other hosts beside our own frames. The copies are left out. */
static void count_card(struct traced_stream *stream) {
    struct nic_counts *card = &stream->card;
    bool has_own = false;
    FOR_EACH_FLOW (flow, &stream->flows) {
        has_own |= flow->is_wanted && flow->direction == INCOMING;
        if (flow->is_wanted && flow->direction == TO_OTHER_MAC) {
            card->for_other_mac += flow->captured.datagrams;
            memcpy(card->other_mac, flow->mac, sizeof(card->other_mac));
        }
    }
    card->has_only_other_mac = card->for_other_mac > 0 && !has_own;
    FOR_EACH_FLOW (flow, &stream->flows) {
        flow->is_wanted &= flow->direction == INCOMING || !has_own;
        if (flow->is_wanted)
            add_to_card(card, flow);
    }
}

static void count_input(struct traced_stream *stream) {
    struct path_segment *input = &stream->input;
    input->from = input->to = &stream->link->link;
    FOR_EACH_FLOW (flow, &stream->flows) {
        if (!flow->is_wanted || flow->direction != INCOMING || flow->route != ROUTE_ACCEPTED ||
            flow->port == 0)
            continue;
        const struct stream_stats stats = payload_stats(&flow->passed.record.payload);
        if (!flow->has_batches)
            stats_add(&stream->passed_stats, &stats);
        stream->passed += flow->passed.packets;
        input->came += flow->captured.packets;
        input->left += MIN(flow->passed.packets, flow->captured.packets);
        if (flow->passed.packets < flow->captured.packets && !input->flow)
            input->flow = flow;
    }
}

/* Gives a sender's flow on a link, which is empty if it has none. */
static struct flow flow_on(const struct traced_stream *stream, const struct flow *of, int link,
                           uint16_t vlan) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (arrives_on(flow, link, vlan) && flow->direction == INCOMING &&
            flow_has_same_sender(flow, of))
            return *flow;
    return (struct flow){0};
}

/* A standby member or a blocked port gets copies that are to be dropped, so take the least. */
static uint64_t least_below(const struct traced_stream *stream, const struct flow *of,
                            const struct link *upper) {
    const struct trace_link *link = stream->link;
    uint64_t least = of->captured.packets;
    FOR_EACH (lower, link->lowers, link->lower_count) {
        const uint64_t count =
            lower->upper == upper
                ? flow_on(stream, of, lower->link->index, lower->vlan).captured.packets
                : 0;
        least = count > 0 ? MIN(least, count) : least;
    }
    return least;
}

static void compare_with_upper(struct traced_stream *stream, const struct lower_link *lower,
                               const struct flow *flow) {
    const struct flow above = flow_on(stream, flow, lower->upper->index, lower->upper_vlan);
    const uint64_t came = least_below(stream, flow, lower->upper);
    const uint64_t left = above.captured.datagrams;
    /*
     * A bridge's firewall puts fragments together, so its own link never sees those that are left.
     * It may see one datagram more than the port, which had begun before the watch.
     */
    if (lower->upper->role == ROLE_BRIDGE && left <= flow->captured.datagrams + 1)
        stream->card.incomplete = MAX(stream->card.incomplete, flow->incomplete);
    if (came > left && came - left > stream->below.came - stream->below.left)
        stream->below = (struct path_segment){lower->link, lower->upper, came, left, flow};
}

/* A bridge keeps from its own link the senders that this host has not asked for. */
static void count_below(struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    const struct holders *holders = &stream->holders;
    if (!stream_is_joined(stream) || stream->flows.are_merged || link->machine->missed > 0)
        return;
    FOR_EACH_FLOW (flow, &stream->flows)
        FOR_EACH (lower, link->lowers, link->lower_count) {
            if (!arrives_on(flow, lower->link->index, lower->vlan) || flow->direction != INCOMING)
                continue;
            if (holders_ask_for_others(holders, flow->source))
                stream->other_sender = flow->source;
            else
                compare_with_upper(stream, lower, flow);
        }
}

bool compare_lifetimes(const struct flow *a, const struct flow *b) {
    const struct liveness *x = &flow_record(a)->liveness;
    const struct liveness *y = &flow_record(b)->liveness;
    return x->watched_s < y->seen_s && y->watched_s < x->seen_s;
}

void compare_senders(struct sender_mix *mix, const struct flow *a, const struct flow *b) {
    if (mix->is_ts || a->port != b->port || a->port == 0 || flow_has_same_sender(a, b) ||
        !compare_lifetimes(a, b) || payload_is_control(&flow_record(a)->payload) ||
        payload_is_control(&flow_record(b)->payload))
        return;
    const bool is_ts = flow_is_ts(a) && flow_is_ts(b);
    if (is_ts || !mix->first)
        *mix = (struct sender_mix){a, b, is_ts};
}

void compare_counts(struct traced_stream *stream) {
    stream->card.link = choose_card(stream);
    choose_wanted(stream);
    set_local_apart(stream);
    count_card(stream);
    count_input(stream);
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->is_wanted && flow_is_redirected(flow) && stream->passed == 0)
            stream->redirected = flow;
    count_below(stream);
    FOR_EACH_FLOW (flow, &stream->flows)
        for (const struct flow *earlier = stream->flows.all; earlier < flow; earlier++)
            if (flow->is_wanted && earlier->is_wanted)
                compare_senders(&stream->mix, earlier, flow);
}

/* Several channels may have counted the same flow, so each port is taken once. */
static void note_neighbour(struct traced_stream *stream, struct neighbour_flow added) {
    FOR_EACH (known, stream->neighbours, STREAM_NEIGHBOURS) {
        const struct neighbour_flow before = *known;
        const bool is_same = before.port == added.port && before.source == added.source;
        if (added.bytes > before.bytes) {
            *known = added;
            added = before;
        }
        if (is_same)
            return;
    }
}

static void note_neighbours(struct traced_stream *stream, const struct flow *damaged,
                            const struct flows *flows) {
    FOR_EACH_FLOW (flow, flows)
        if (arrives_on(flow, damaged->link, damaged->vlan) && flow->port != 0 &&
            (flow->port != damaged->port || flow->source != damaged->source))
            note_neighbour(stream,
                           (struct neighbour_flow){flow->source, flow->port, flow->captured.bytes});
}

void compare_neighbours(const struct trace *trace, struct traced_stream *stream) {
    const struct flow *damaged = NULL;
    FOR_EACH_FLOW (flow, &stream->flows) {
        const struct stream_stats stats = payload_stats(&flow->captured.record.payload);
        if (!damaged && flow->is_wanted && (stats_has_faults(&stats) || flow->incomplete > 0))
            damaged = flow;
    }
    if (!damaged)
        return;
    stream->damaged_port = damaged->port;
    stream->damaged_bytes = damaged->captured.bytes;
    size_t count;
    const struct traced_stream *channels = trace_find(trace, stream->link, damaged->group, &count);
    const struct flows others = other_flows_of(&trace->others, damaged->group);
    note_neighbours(stream, damaged, &others);
    FOR_EACH (channel, channels, count)
        note_neighbours(stream, damaged, &channel->flows);
}

static const struct link *find_vlan(const struct links *links, int parent, uint16_t vlan) {
    for (size_t i = 0; i < links->count; i++)
        if (links->all[i].parent == parent && links->all[i].vlan == vlan)
            return &links->all[i];
    return NULL;
}

/*
 * Returns the link on which a flow could be joined, and leaves in *vlan a tag that no link takes.
 * It returns NULL for the port of a bridge that may change the tag.
 */
static const struct link *climb(const struct links *links, int index, uint16_t *vlan) {
    const struct link *link = links_by_index(links, index);
    for (int depth = 0; link && depth < LINKS_STACKED_MAX; depth++) {
        const struct link *above = *vlan != 0 ? find_vlan(links, link->index, *vlan) : NULL;
        *vlan = above ? 0 : *vlan;
        if (!above && link->master == 0)
            break;
        link = above ? above : links_by_index(links, link->master);
        link = link && link->bridge.filters_vlans ? NULL : link;
    }
    return link;
}

static bool is_below(const struct trace_link *link, const struct flow *flow) {
    for (size_t i = 0; i < link->lower_count; i++)
        if (arrives_on(flow, link->lowers[i].link->index, link->lowers[i].vlan))
            return true;
    return arrives_on(flow, link->link.index, 0);
}

/* A group that is held on both links is two feeds, and the feed of this link has stopped. */
static bool is_second_feed(const struct trace *trace, const struct traced_stream *stream,
                           int index) {
    const struct holders *there = trace_holders_on(trace, stream->channel.group, index);
    return stream->holders.by_daemon && there && there->by_daemon;
}

static void consider_place(const struct trace *trace, struct traced_stream *stream,
                           const struct flow *flow) {
    uint16_t vlan = flow->vlan;
    if (stream->seen_on || (flow->direction != INCOMING && vlan == 0) ||
        is_below(stream->link, flow))
        return;
    const struct link *link = climb(&trace->machine.links, flow->link, &vlan);
    if (!link || (vlan == 0 && (link->index == stream->link->link.index ||
                                is_second_feed(trace, stream, link->index))))
        return;
    stream->seen_on = link;
    stream->seen_vlan = vlan;
    stream->has_service_tag = flow->has_service_tag;
}

/* A switch may bring this host's own datagrams back on another link. */
static bool is_sent_here(const struct traced_stream *stream, const struct flow *of) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->is_local && flow_has_same_sender(flow, of))
            return true;
    return false;
}

/* If the port is wrong as well, then the group still shows where to join. */
void compare_other_links(const struct trace *trace, struct traced_stream *stream) {
    const struct captured_frame *frame = &stream->other_port_frame;
    FOR_EACH_FLOW (flow, &stream->flows) {
        if (flow->direction == OUTGOING)
            stream->sent_on = links_by_index(&trace->machine.links, flow->link);
        else if (flow->link == 0 || is_sent_here(stream, flow))
            continue;
        else if (!holders_ask_for_others(&stream->holders, flow->source))
            consider_place(trace, stream, flow);
        else if (flow->vlan != 0 && flow->link == stream->link->link.index)
            stream->other_sender = flow->source;
    }
    if (stream->other_port == 0 && frame->link > LINK_LOOPBACK_INDEX && !stream->is_only_local)
        consider_place(trace, stream,
                       &(struct flow){frame->link, frame->direction, frame->vlan,
                                      .has_service_tag = frame->has_service_tag});
}

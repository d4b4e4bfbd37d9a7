/*
 * A packet has the same time stamp at every point on its way in. So each point counts the same
 * packets, and a packet that is missing at a later point was dropped.
 */
#include "igmphctl/doctor/gather/observation.h"

#include "igmphctl/capture/raw_udp.h"
#include "lib/linux/socket.h"

#include <math.h>

enum {
    PAUSE_MS = 2,
    SAMPLES_PER_TURN = 64, /* of other traffic; the kernel drops the rest */
    RING_BYTES = 64 << 20,
    FLOWS_IN_ALL = 262144, /* beyond these, senders are no longer told apart */
};

#define FRAGMENTS_APART_S 0.25 /* at most, from a sender that paces them */

/* The point past the firewall on one link. */
struct input_counter {
    struct observation *observation;
    struct trace_link *link;
    int fd;
    uint32_t drops;
};

/* The streams of one group, on whatever link. */
struct group_streams {
    struct traced_stream **all;
    size_t count;
};

static int compare_to_group(const void *group, const void *stream) {
    return address_compare(group, &(*(const struct traced_stream *const *)stream)->channel.group);
}

static int compare_groups(const void *a, const void *b) {
    return compare_to_group(&(*(const struct traced_stream *const *)a)->channel.group, b);
}

static struct group_streams streams_of(const struct observation *observation, uint32_t group) {
    struct group_streams streams = {observation->by_group};
    streams.all += util_equal_range(&group, streams.all, observation->trace->count, sizeof(void *),
                                    compare_to_group, &streams.count);
    return streams;
}

static bool is_in_time(const struct observation *observation, double time_s) {
    return time_s >= observation->start_s && time_s <= observation->end_s;
}

static struct flow *flow_of(struct observation *observation, struct traced_stream *stream,
                            const struct captured_packet *packet) {
    if (!channel_matches(&stream->channel, packet->source, packet->port))
        return NULL;
    const size_t before = stream->flows.count;
    struct flow *flow = flows_find(&stream->flows, packet, observation->flow_count >= FLOWS_IN_ALL);
    observation->flow_count += stream->flows.count - before;
    return flow;
}

/* A bridge's own link does not see what is only for its guests, so its ports count too. */
static bool is_on_own_link(const struct traced_stream *stream, const struct captured_frame *frame) {
    const int own = stream->link->link.index;
    const struct link *link =
        frame->link == own ? NULL : links_by_index(&stream->link->machine->links, frame->link);
    return frame->vlan == 0 && (frame->link == own || (link && own != 0 && link->master == own));
}

/* Keeps a hint from a packet of the stream's group that is not of its channel. */
static void note_unmatched_packet(struct traced_stream *stream,
                                  const struct captured_packet *packet, bool is_known) {
    const struct channel *channel = &stream->channel;
    const struct captured_frame *frame = packet->frame;
    const bool is_asked_for = channel->source != SOURCE_ANY
                                  ? packet->source == channel->source
                                  : holders_want(&stream->holders, packet->source);
    if (frame->direction == OUTGOING)
        return;
    if (!is_on_own_link(stream, frame)) {
        stream->other_port_frame = is_asked_for ? *frame : stream->other_port_frame;
    } else if (!is_asked_for) {
        stream->other_sender = packet->source;
    } else if (packet->port != 0 &&
               (stream->other_port == 0 || (stream->other_port_is_known && !is_known))) {
        stream->other_port = packet->port;
        stream->other_port_is_known = is_known;
    }
}

/* Outgoing packets get a new timestamp, so count them even after the end of the watch. */
static void count_captured(struct observation *observation, struct group_streams streams,
                           const struct captured_packet *packet) {
    if (packet->frame->direction == OUTGOING ? packet->time_s < observation->start_s
                                             : !is_in_time(observation, packet->time_s))
        return;
    bool is_known = false;
    for (size_t i = 0; i < streams.count; i++)
        is_known |= streams.all[i]->channel.port != PORT_ANY &&
                    channel_matches(&streams.all[i]->channel, packet->source, packet->port);
    bool is_counted = false;
    for (size_t i = 0; i < streams.count; i++) {
        struct flow *flow = flow_of(observation, streams.all[i], packet);
        if (flow)
            flow_count_captured(flow, packet, observation->ring.drops_s);
        else
            note_unmatched_packet(streams.all[i], packet, is_known);
        is_counted |= flow != NULL;
    }
    struct flow *other = is_counted ? NULL : other_flows_find(&observation->trace->others, packet);
    if (other)
        flow_count_captured(other, packet, observation->ring.drops_s);
}

/* Without its first fragment, a datagram has no port. It is this stream's if nothing else fits. */
static struct flow *guess_flow(struct observation *observation, struct traced_stream *stream,
                               const struct captured_packet *datagram) {
    const struct captured_frame *frame = datagram->frame;
    bool has_whole_ones = stream->other_port != 0;
    FOR_EACH_FLOW (flow, &stream->flows) {
        if (flow->link != frame->link || flow->direction != frame->direction ||
            flow->vlan != frame->vlan || flow->source != datagram->source)
            continue;
        if (flow->is_fragmented || flow->incomplete > 0)
            return flow;
        has_whole_ones = true;
    }
    const struct channel *channel = &stream->channel;
    if ((has_whole_ones && channel->port != PORT_ANY) ||
        !channel_matches(channel, datagram->source, channel->port))
        return NULL;
    return flows_find(&stream->flows, datagram, observation->flow_count >= FLOWS_IN_ALL);
}

/* Near either end of the watch, the other fragments of a datagram may have come outside it. */
static bool is_inside_margins(const struct observation *observation, double time_s) {
    const double watched_s = MIN(clock_wall_s(), observation->end_s) - observation->start_s;
    const double margin_s = MIN(FRAGMENTS_APART_S, watched_s / 4);
    return time_s >= observation->start_s + margin_s && time_s <= observation->end_s - margin_s;
}

static void on_incomplete(void *context, const struct captured_packet *datagram) {
    struct observation *observation = context;
    if (!is_inside_margins(observation, datagram->time_s) || datagram->frame->direction == OUTGOING)
        return;
    const struct group_streams streams = streams_of(observation, datagram->group);
    for (size_t i = 0; i < streams.count; i++) {
        struct flow *flow = datagram->port != 0 ? flow_of(observation, streams.all[i], datagram)
                                                : guess_flow(observation, streams.all[i], datagram);
        if (flow)
            flow->incomplete++;
        else
            note_unmatched_packet(streams.all[i], datagram, false);
    }
}

static void count_fragment(struct observation *observation, struct group_streams streams,
                           struct captured_packet *fragment) {
    const struct captured_frame *frame = fragment->frame;
    struct captured_packet whole;
    fragment->tag = frame->vlan;
    const enum fragment_result result =
        fragments_add(&observation->fragments,
                      (size_t)frame->link * (OUTGOING + 1) + frame->direction, fragment, &whole);
    if (result == FRAGMENT_DISPLACES) {
        observation->trace->machine.missed++;
        observation->ring.drops_s = fragment->time_s;
    }
    if (result != FRAGMENT_COMPLETES)
        return;
    whole.ip = fragment->ip;
    whole.nanoseconds = fragment->nanoseconds;
    whole.is_fragment = true;
    count_captured(observation, streams, &whole);
}

/* An old kernel does not say how a batch is cut. Its contents may, and else the MTU does. */
static void split_batch(struct trace *trace, struct captured_packet *packet) {
    const struct link *link = links_by_index(&trace->machine.links, packet->frame->link);
    const size_t room =
        link && !packet->may_exceed_mtu ? link->mtu - packet->ip_header - UDP_HEADER_SIZE : 0;
    packet->segment = captured_find_segment(packet);
    captured_count_batch(packet, packet->segment > 0 ? packet->segment : room);
}

static void on_captured(void *context, struct captured_packet *packet) {
    struct observation *observation = context;
    struct trace *trace = observation->trace;
    const struct group_streams streams = streams_of(observation, packet->group);
    if (streams.count == 0) {
        if (group_set_contains(&trace->kernel_groups, packet->group))
            trace_serve_port(trace, packet->port);
    } else if (packet->is_fragment && packet->udp) {
        count_fragment(observation, streams, packet);
    } else {
        if (packet->may_be_batch)
            split_batch(trace, packet);
        count_captured(observation, streams, packet);
    }
}

static void on_other_passed(void *context, struct captured_packet *packet) {
    struct observation *observation = context;
    struct flow *flow = is_in_time(observation, packet->time_s)
                            ? other_flows_find(&observation->trace->others, packet)
                            : NULL;
    if (flow)
        flow_count_passed(flow, packet);
}

static void on_passed(void *context, struct captured_packet *packet) {
    const struct input_counter *counter = context;
    if (!is_in_time(counter->observation, packet->time_s))
        return;
    const struct group_streams streams = streams_of(counter->observation, packet->group);
    const struct captured_frame frame = {counter->link->link.index, INCOMING};
    struct captured_packet passed = *packet;
    passed.frame = &frame;
    bool is_counted = false;
    for (size_t i = 0; i < streams.count; i++) {
        struct flow *flow = flow_of(counter->observation, streams.all[i], &passed);
        if (flow)
            flow_count_passed(flow, &passed);
        is_counted |= flow != NULL;
    }
    if (!is_counted)
        on_other_passed(counter->observation, &passed);
}

static bool has_passed(const struct traced_stream *stream) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->link == stream->link->link.index && flow->passed.packets > 0)
            return true;
    return false;
}

/* Drops spoil the counts, but the socket can still show whether a silent group passes. */
static void narrow_to_silent_groups(struct input_counter *counter) {
    AUTO_SET struct group_set groups = {0};
    int r = 0;
    FOR_EACH_STREAM (stream, counter->observation->trace)
        if (r == 0 && stream->link == counter->link && !has_passed(stream))
            r = group_set_add(&groups, stream->channel.group, stream->channel.group);
    group_set_normalise(&groups);
    if (r == 0)
        raw_udp_choose(counter->fd, &groups);
}

/* Returns true if more may be waiting. */
static bool read_counter(struct input_counter *counter) {
    const bool has_more = raw_udp_read(counter->fd, RAW_UDP_READS, on_passed, counter);
    const uint32_t drops = socket_count_drops(counter->fd);
    if (drops != counter->drops) {
        counter->drops = drops;
        counter->link->drops_s = clock_wall_s();
        narrow_to_silent_groups(counter);
    }
    return has_more;
}

/* Every link on which the kernel has a group gets a counter, since any may feed the same socket. */
static void open_counters(struct observation *observation, const struct group_set *groups) {
    const struct trace *trace = observation->trace;
    observation->others_fd = raw_udp_open_others(groups);
    for (size_t i = 0; i < trace->used_count; i++) {
        struct trace_link *link = trace->used[i];
        const int fd = link->kernel_version != 0 ? raw_udp_open(link->link.index, groups) : -ENOENT;
        link->capture_failure = fd < 0 && fd != -ENOENT ? -fd : 0;
        if (fd < 0)
            continue;
        socket_grow_receive_buffer(fd, ring_buffer_bytes(observation->count));
        observation->counters[observation->count++] = (struct input_counter){observation, link, fd};
    }
}

/* The capture is first to open, as that takes longest, and the watch starts when all are open. */
static int open_all(struct observation *observation) {
    struct trace *trace = observation->trace;
    AUTO_SET struct group_set groups = {0};
    bool may_be_awaited = false;
    for (size_t i = 0; i < trace->count; i++) {
        const struct traced_stream *stream = observation->by_group[i];
        may_be_awaited |= stream->channel.port != PORT_ANY && !stream->channel.is_for_program &&
                          !stream->holders.by_kernel;
        if (group_set_add(&groups, stream->channel.group, stream->channel.group) < 0)
            return -ENOMEM;
    }
    group_set_normalise(&groups);
    util_raise_descriptor_limit();
    const int r = ring_open_everywhere(&observation->ring, &groups, may_be_awaited, RING_BYTES);
    if (r == 0)
        open_counters(observation, &groups);
    for (size_t i = 0; i < trace->used_count; i++)
        if (r < 0 || trace->used[i]->link.index == 0)
            trace->used[i]->capture_failure = r < 0 ? -r : ENODEV;
    return 0;
}

int observation_start(struct observation *observation, struct trace *trace, struct loop *loop) {
    *observation = (struct observation){
        trace,
        loop,
        calloc(trace->count + 1, sizeof(void *)),
        .fragments = {on_incomplete, observation},
        .counters = calloc(trace->used_count + 1, sizeof(*observation->counters)),
        .start_s = INFINITY,
        .end_s = INFINITY};
    if (!observation->by_group || !observation->counters)
        return -ENOMEM;
    FOR_EACH_STREAM (stream, trace) {
        observation->by_group[stream - trace->streams] = stream;
        observation->is_needed |= stream->has_wildcard_socket || stream_is_joined(stream) ||
                                  stream->egress.kind != EGRESS_NONE;
    }
    qsort(observation->by_group, trace->count, sizeof(void *), compare_groups);
    const int r = observation->is_needed ? open_all(observation) : 0;
    observation->start_s = clock_wall_s();
    return r;
}

/* The ring has missed datagrams with fragmentation offload, and will now see them. */
static void start_over(struct observation *observation) {
    const struct loop *loop = observation->loop;
    const double watched_s = clock_wall_s() - observation->start_s;
    if (isfinite(observation->end_s) || loop->end != 0 ||
        (double)loop->deadline_ns < (double)clock_now_ns() + 2 * watched_s * NS_PER_S)
        return;
    fragments_clear(&observation->fragments);
    observation->fragments = (struct fragments){on_incomplete, observation};
    FOR_EACH_STREAM (stream, observation->trace)
        flows_clear(&stream->flows);
    other_flows_clear(&observation->trace->others);
    observation->flow_count = observation->ring.drops = 0;
    observation->start_s = clock_wall_s();
}

/* Waking us for each packet would slow the stream's path, so this pauses and does not listen. */
void observation_continue(struct observation *observation) {
    bool has_more = false;
    const bool knew_batches = observation->ring.knows_batches;
    if (observation->ring.memory)
        ring_read(&observation->ring, on_captured, observation);
    if (observation->ring.knows_batches != knew_batches)
        start_over(observation);
    for (size_t i = 0; i < observation->count; i++)
        has_more |= read_counter(&observation->counters[i]);
    if (observation->others_fd > 0)
        raw_udp_read(observation->others_fd, SAMPLES_PER_TURN, on_other_passed, observation);
    loop_turn_for(observation->loop, has_more ? 0 : PAUSE_MS);
}

/* It is closed to new packets first, so that this ends. */
static void drain_counter(struct input_counter *counter) {
    raw_udp_choose(counter->fd, &(struct group_set){0});
    while (raw_udp_read(counter->fd, RAW_UDP_READS, on_passed, counter))
        continue;
}

void observation_finish(struct observation *observation) {
    struct host_facts *machine = &observation->trace->machine;
    const uint64_t until_ns = clock_now_ns() + (uint64_t)(RING_DELAY_S * 1e9);
    machine->end_s = observation->end_s = clock_wall_s();
    machine->watched_s = MAX(observation->end_s - observation->start_s, 0.001);
    for (bool is_last = !observation->ring.memory; !is_last;) {
        is_last = clock_now_ns() >= until_ns;
        observation_continue(observation);
    }
    for (size_t i = 0; i < observation->count; i++)
        drain_counter(&observation->counters[i]);
    if (observation->ring.memory)
        machine->missed += ring_drops(&observation->ring);
    fragments_clear(&observation->fragments);
    FOR_EACH_STREAM (stream, observation->trace)
        flows_finish(&stream->flows);
    other_flows_finish(&observation->trace->others);
}

void observation_clear(struct observation *observation) {
    fragments_clear(&observation->fragments);
    if (observation->ring.memory)
        ring_close(&observation->ring);
    for (size_t i = 0; i < observation->count; i++)
        util_close(&observation->counters[i].fd);
    if (observation->others_fd > 0)
        util_close(&observation->others_fd);
    free(observation->by_group);
    free(observation->counters);
    *observation = (struct observation){0};
}

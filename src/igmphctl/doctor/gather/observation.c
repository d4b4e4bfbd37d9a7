/*
 * A packet has one time stamp at every point on its way in. So the same packets are counted at
 * each, and a single one that is missing at a later point was dropped.
 */
#include "igmphctl/doctor/gather/observation.h"

#include "igmphctl/capture/raw_udp.h"
#include "lib/linux/socket.h"

#include <math.h>

enum {
    PAUSE_MS = 2,
    TAP_BYTES = 64 << 20,
    FLOWS_IN_ALL = 262144, /* beyond these, senders are no longer told apart */
};

#define FRAGMENTS_APART_S 0.25 /* at most, from a sender that paces them */

/* The point past the firewall on one link. */
struct post {
    struct observation *observation;
    struct trace_link *link;
    int fd;
    uint32_t drops;
};

/* The streams of one group, on whatever link. */
struct siblings {
    struct stream **all;
    size_t count;
};

static int compare_to_group(const void *group, const void *stream) {
    return address_compare(group, &(*(const struct stream *const *)stream)->channel.group);
}

static int compare_groups(const void *a, const void *b) {
    return compare_to_group(&(*(const struct stream *const *)a)->channel.group, b);
}

static struct siblings streams_of(const struct observation *observation, uint32_t group) {
    const size_t total = observation->trace->count;
    const size_t first =
        util_lower_bound(&group, observation->by_group, total, sizeof(void *), compare_to_group);
    struct siblings siblings = {observation->by_group + first, 0};
    while (first + siblings.count < total && siblings.all[siblings.count]->channel.group == group)
        siblings.count++;
    return siblings;
}

static bool is_in_time(const struct observation *observation, double time_s) {
    return time_s >= observation->start_s && time_s <= observation->end_s;
}

static struct flow *flow_of(struct observation *observation, struct stream *stream,
                            const struct tapped *tapped) {
    if (!channel_matches(&stream->channel, tapped->source, tapped->port))
        return NULL;
    const size_t before = stream->flows.count;
    struct flow *flow = flows_find(&stream->flows, tapped, observation->flow_count >= FLOWS_IN_ALL);
    observation->flow_count += stream->flows.count - before;
    return flow;
}

/* A bridge's own link does not see what is only for its guests, so its ports count too. */
static bool is_on_own_link(const struct stream *stream, const struct tapped_frame *frame) {
    const int own = stream->link->link.index;
    const struct link *link =
        frame->link == own ? NULL : links_by_index(&stream->link->machine->links, frame->link);
    return frame->vlan == 0 && (frame->link == own || (link && own != 0 && link->master == own));
}

/* Keeps a hint from a packet of the stream's group that is not of its channel. */
static void note_stranger(struct stream *stream, const struct tapped *tapped, bool is_known) {
    const struct channel *channel = &stream->channel;
    const struct tapped_frame *frame = tapped->frame;
    const bool is_asked_for = channel->source != SOURCE_ANY
                                  ? tapped->source == channel->source
                                  : holders_want(&stream->holders, tapped->source);
    if (frame->way == WAY_OUT)
        return;
    if (!is_on_own_link(stream, frame)) {
        stream->other_port_frame = is_asked_for ? *frame : stream->other_port_frame;
    } else if (!is_asked_for) {
        stream->other_sender = tapped->source;
    } else if (tapped->port != 0 &&
               (stream->other_port == 0 || (stream->other_port_is_known && !is_known))) {
        stream->other_port = tapped->port;
        stream->other_port_is_known = is_known;
    }
}

/* A packet is stamped anew as it leaves, so one that came in time is let off a delay. */
static void count_captured(struct observation *observation, struct siblings siblings,
                           const struct tapped *tapped) {
    if (tapped->frame->way == WAY_OUT ? tapped->time_s < observation->start_s
                                      : !is_in_time(observation, tapped->time_s))
        return;
    bool is_known = false;
    for (size_t i = 0; i < siblings.count; i++)
        is_known |= siblings.all[i]->channel.port != PORT_ANY &&
                    channel_matches(&siblings.all[i]->channel, tapped->source, tapped->port);
    for (size_t i = 0; i < siblings.count; i++) {
        struct flow *flow = flow_of(observation, siblings.all[i], tapped);
        if (flow)
            flow_count_captured(flow, tapped, observation->tap.blind_s);
        else
            note_stranger(siblings.all[i], tapped, is_known);
    }
}

/* Without its first fragment, a datagram has no port. It is this stream's if nothing else fits. */
static struct flow *guess_flow(struct observation *observation, struct stream *stream,
                               const struct tapped *datagram) {
    const struct tapped_frame *frame = datagram->frame;
    bool has_whole_ones = stream->other_port != 0;
    FOR_EACH_FLOW (flow, &stream->flows) {
        if (flow->link != frame->link || flow->way != frame->way || flow->vlan != frame->vlan ||
            flow->source != datagram->source)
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
static bool is_well_in_time(const struct observation *observation, double time_s) {
    const double watched_s = MIN(clock_wall_s(), observation->end_s) - observation->start_s;
    const double margin_s = MIN(FRAGMENTS_APART_S, watched_s / 4);
    return time_s >= observation->start_s + margin_s && time_s <= observation->end_s - margin_s;
}

static void on_incomplete(void *context, const struct tapped *datagram) {
    struct observation *observation = context;
    if (!is_well_in_time(observation, datagram->time_s) || datagram->frame->way == WAY_OUT)
        return;
    const struct siblings siblings = streams_of(observation, datagram->group);
    for (size_t i = 0; i < siblings.count; i++) {
        struct flow *flow = datagram->port != 0
                                ? flow_of(observation, siblings.all[i], datagram)
                                : guess_flow(observation, siblings.all[i], datagram);
        if (flow)
            flow->incomplete++;
        else
            note_stranger(siblings.all[i], datagram, false);
    }
}

static void count_fragment(struct observation *observation, struct siblings siblings,
                           struct tapped *fragment) {
    const struct tapped_frame *frame = fragment->frame;
    struct tapped whole;
    fragment->tag = frame->vlan;
    const enum fragment_result result =
        fragments_add(&observation->fragments, (size_t)frame->link * (WAY_OUT + 1) + frame->way,
                      fragment, &whole);
    if (result == FRAGMENT_DISPLACES) {
        observation->trace->machine.missed++;
        observation->tap.blind_s = fragment->time_s;
    }
    if (result != FRAGMENT_COMPLETES)
        return;
    whole.ip = fragment->ip;
    whole.is_fragment = true;
    count_captured(observation, siblings, &whole);
}

/* An old kernel does not say how a batch is cut. Its contents may, and else the MTU does. */
static void split_batch(struct trace *trace, struct tapped *tapped) {
    const struct link *link = links_by_index(&trace->machine.links, tapped->frame->link);
    const size_t room = link ? link->mtu - tapped->ip_header - UDP_HEADER_SIZE : 0;
    tapped->segment = tapped_find_segment(tapped);
    tapped_count_batch(tapped, tapped->segment > 0 ? tapped->segment : room);
}

static void on_captured(void *context, struct tapped *tapped) {
    struct observation *observation = context;
    struct trace *trace = observation->trace;
    const struct siblings siblings = streams_of(observation, tapped->group);
    if (siblings.count == 0) {
        if (group_set_contains(&trace->kernel_groups, tapped->group))
            trace_serve_port(trace, tapped->port);
    } else if (tapped->is_fragment && tapped->udp) {
        count_fragment(observation, siblings, tapped);
    } else {
        if (tapped->may_be_batch)
            split_batch(trace, tapped);
        count_captured(observation, siblings, tapped);
    }
}

static void on_passed(void *context, struct tapped *tapped) {
    const struct post *post = context;
    if (!is_in_time(post->observation, tapped->time_s))
        return;
    const struct siblings siblings = streams_of(post->observation, tapped->group);
    const struct tapped_frame frame = {post->link->link.index, WAY_IN};
    struct tapped passed = *tapped;
    passed.frame = &frame;
    for (size_t i = 0; i < siblings.count; i++) {
        struct flow *flow = flow_of(post->observation, siblings.all[i], &passed);
        if (flow)
            flow_count_passed(flow, &passed);
    }
}

static bool has_passed(const struct stream *stream) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->link == stream->link->link.index && flow->passed.packets > 0)
            return true;
    return false;
}

/*
 * The counts are spoilt, but it can still show whether anything at all of the other groups passes.
 */
static void narrow(struct post *post) {
    AUTO_SET struct group_set groups = {0};
    int r = 0;
    FOR_EACH_STREAM (stream, post->observation->trace)
        if (r == 0 && stream->link == post->link && !has_passed(stream))
            r = group_set_add(&groups, stream->channel.group, stream->channel.group);
    group_set_normalise(&groups);
    if (r == 0)
        raw_tap_choose(post->fd, &groups);
}

/* Returns true if more may be waiting. */
static bool read_post(struct post *post) {
    const bool has_more = raw_tap_read(post->fd, on_passed, post);
    const uint32_t drops = socket_count_drops(post->fd);
    if (drops != post->drops) {
        post->drops = drops;
        post->link->blind_s = clock_wall_s();
        narrow(post);
    }
    return has_more;
}

/*
 * Each link on which the kernel has a group gets one, since any of them may feed the same socket.
 */
static void open_posts(struct observation *observation, const struct group_set *groups) {
    const struct trace *trace = observation->trace;
    for (size_t i = 0; i < trace->used_count; i++) {
        struct trace_link *link = trace->used[i];
        const int fd = link->kernel_version != 0 ? raw_tap_open(link->link.index, groups) : -ENOENT;
        link->capture_failure = fd < 0 && fd != -ENOENT ? -fd : 0;
        if (fd < 0)
            continue;
        socket_grow_receive_buffer(fd, tap_buffer_bytes(observation->count));
        observation->posts[observation->count++] = (struct post){observation, link, fd};
    }
}

/* The capture is first to open, as that takes longest, and the watch starts when all are open. */
static int open_all(struct observation *observation) {
    struct trace *trace = observation->trace;
    AUTO_SET struct group_set groups = {0};
    bool may_be_awaited = false;
    for (size_t i = 0; i < trace->count; i++) {
        const struct stream *stream = observation->by_group[i];
        may_be_awaited |= stream->channel.port != PORT_ANY && !stream->channel.is_for_program &&
                          !stream->holders.by_kernel;
        if (group_set_add(&groups, stream->channel.group, stream->channel.group) < 0)
            return -ENOMEM;
    }
    group_set_normalise(&groups);
    util_raise_descriptor_limit();
    const int r = tap_open_everywhere(&observation->tap, &groups, may_be_awaited, TAP_BYTES);
    if (r == 0)
        open_posts(observation, &groups);
    for (size_t i = 0; i < trace->used_count; i++)
        if (r < 0 || trace->used[i]->link.index == 0)
            trace->used[i]->capture_failure = r < 0 ? -r : ENODEV;
    return 0;
}

int observation_start(struct observation *observation, struct trace *trace, struct loop *loop) {
    *observation =
        (struct observation){trace,
                             loop,
                             calloc(trace->count + 1, sizeof(void *)),
                             .fragments = {on_incomplete, observation},
                             .posts = calloc(trace->used_count + 1, sizeof(*observation->posts)),
                             .start_s = INFINITY,
                             .end_s = INFINITY};
    if (!observation->by_group || !observation->posts)
        return -ENOMEM;
    FOR_EACH_STREAM (stream, trace) {
        observation->by_group[stream - trace->streams] = stream;
        observation->has_joined |= stream_is_joined(stream) || stream->exit.kind != EXIT_NONE;
    }
    qsort(observation->by_group, trace->count, sizeof(void *), compare_groups);
    const int r = observation->has_joined ? open_all(observation) : 0;
    observation->start_s = clock_wall_s();
    return r;
}

/*
 * It pauses, and does not wait for input: waking us for each packet would slow the stream's path.
 */
void observation_continue(struct observation *observation) {
    bool has_more = false;
    if (observation->tap.ring)
        tap_read(&observation->tap, on_captured, observation);
    for (size_t i = 0; i < observation->count; i++)
        has_more |= read_post(&observation->posts[i]);
    loop_turn_for(observation->loop, has_more ? 0 : PAUSE_MS);
}

/* It is closed to new packets first, so that this ends. */
static void empty_post(struct post *post) {
    raw_tap_choose(post->fd, &(struct group_set){0});
    while (raw_tap_read(post->fd, on_passed, post))
        continue;
}

void observation_finish(struct observation *observation) {
    struct machine *machine = &observation->trace->machine;
    const uint64_t until_ns = clock_now_ns() + (uint64_t)(TAP_STRAGGLERS_S * 1e9);
    machine->end_s = observation->end_s = clock_wall_s();
    machine->watched_s = MAX(observation->end_s - observation->start_s, 0.001);
    for (bool is_last = !observation->tap.ring; !is_last;) {
        is_last = clock_now_ns() >= until_ns;
        observation_continue(observation);
    }
    for (size_t i = 0; i < observation->count; i++)
        empty_post(&observation->posts[i]);
    if (observation->tap.ring)
        machine->missed += tap_drops(&observation->tap);
    fragments_clear(&observation->fragments);
    FOR_EACH_STREAM (stream, observation->trace)
        flows_finish(&stream->flows);
}

void observation_clear(struct observation *observation) {
    fragments_clear(&observation->fragments);
    if (observation->tap.ring)
        tap_close(&observation->tap);
    for (size_t i = 0; i < observation->count; i++)
        util_close(&observation->posts[i].fd);
    free(observation->by_group);
    free(observation->posts);
    *observation = (struct observation){0};
}

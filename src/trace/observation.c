#include "trace/observation.h"

#include "base/bpf.h"
#include "base/clock.h"
#include "base/wire.h"
#include "capture/tap.h"
#include "igmp/frame.h"
#include "net/socket.h"

#include <math.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>

enum {
    PAUSE_MS = 10,
    HEADER_BYTES = 64,
    RANGES_FILTERED = 64, /* the last of them covers all that follow */
    READS_PER_TURN = 4096,
};

/* The two points on one link. */
struct post {
    struct observation *observation;
    struct trace_link *link;
    struct stream *streams;
    size_t count;
    struct tap tap;
    int raw_fd;
    uint32_t raw_drops;
};

static bool is_from_wanted(const struct stream *stream, uint32_t source) {
    return stream->channel.source != SOURCE_ANY ? source == stream->channel.source
                                                : holders_want(&stream->holders, source);
}

static void note_sender(struct stream *stream, uint32_t source) {
    size_t i = 0;
    while (i < STREAM_SENDERS && stream->senders[i] != source && stream->senders[i] != 0)
        i++;
    if (i < STREAM_SENDERS)
        stream->senders[i] = source;
}

static void count_at_card(struct stream *stream, const struct tapped *tapped, bool is_known) {
    if (!is_from_wanted(stream, tapped->source)) {
        stream->other_sender = tapped->source;
    } else if (stream->channel.port != 0 && tapped->port != stream->channel.port) {
        if (tapped->port != 0 &&
            (stream->other_port == 0 || (stream->other_port_is_known && !is_known))) {
            stream->other_port = tapped->port;
            stream->other_port_is_known = is_known;
        }
    } else {
        stream->packets += tapped->packets;
        stream->seen_port = stream->seen_port ? stream->seen_port : tapped->port;
        stream->is_fragmented |= tapped->is_fragment;
        stream->seen_s = tapped->time_s;
        note_sender(stream, tapped->source);
    }
}

static void on_packet(void *context, struct tapped *tapped) {
    const struct post *post = context;
    size_t count;
    struct stream *streams =
        trace_find(post->observation->trace, post->link, tapped->group, &count);
    if (tapped->time_s < post->observation->start_s || tapped->time_s > post->observation->end_s)
        return;
    bool is_known = false;
    for (size_t i = 0; i < count; i++)
        is_known |= streams[i].channel.port != PORT_ANY &&
                    channel_matches(&streams[i].channel, tapped->source, tapped->port);
    for (size_t i = 0; i < count; i++)
        count_at_card(&streams[i], tapped, is_known);
}

/* Lets in the groups that have yet to be seen, so that a busy stream cannot crowd out a quiet one.
 */
static int filter_raw(const struct post *post) {
    struct sock_filter steps[2 + 3 * RANGES_FILTERED] = {FILTER_LOAD(BPF_W, SKF_NET_OFF + 16)};
    unsigned short used = 1;
    for (size_t i = 0; i < post->count; i++) {
        const uint32_t group = post->streams[i].channel.group;
        if (post->streams[i].passed)
            continue;
        if (used > 1 && (group <= steps[used - 2].k + 1 || used + 1U == ARRAY_LENGTH(steps))) {
            steps[used - 2].k = group;
            continue;
        }
        steps[used++] = (struct sock_filter)FILTER_JUMP(BPF_JGE, group, 0, 2);
        steps[used++] = (struct sock_filter)FILTER_JUMP(BPF_JGT, group, 1, 0);
        steps[used++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, HEADER_BYTES);
    }
    steps[used++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, 0);
    const struct sock_fprog program = {used, steps};
    return setsockopt(post->raw_fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) < 0
               ? -errno
               : 0;
}

static void read_raw(struct post *post) {
    uint8_t ip[HEADER_BYTES] = {0};
    for (int i = 0; i < READS_PER_TURN && recv(post->raw_fd, ip, sizeof(ip), 0) >= IP_HEADER_SIZE;
         i++) {
        const uint16_t port = wire_get16(ip + wire_ip_header_length(ip) + 2);
        size_t count;
        struct stream *streams =
            trace_find(post->observation->trace, post->link, wire_get32(ip + 16), &count);
        for (size_t j = 0; j < count; j++)
            streams[j].passed |= is_from_wanted(&streams[j], wire_get32(ip + 12)) &&
                                 (streams[j].channel.port == 0 || streams[j].channel.port == port);
    }
    const uint32_t drops = socket_count_drops(post->raw_fd);
    if (drops != post->raw_drops) {
        post->raw_drops = drops;
        post->link->blind_s = clock_wall_s();
        filter_raw(post);
    }
}

/* The raw socket is first to open and last to be read, so it sees all that the capture counts. */
static int open_post(struct post *post, int buffer_bytes) {
    AUTO_CLOSE int fd = post->raw_fd =
        socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_UDP);
    int r = fd < 0 ? -errno : socket_set(fd, SOL_SOCKET, SO_BINDTOIFINDEX, post->link->link.index);
    if (r == 0)
        r = filter_raw(post);
    if (r < 0)
        return r;
    while (recv(fd, NULL, 0, 0) >= 0 && r++ < READS_PER_TURN) /* what came from other links */
        continue;
    socket_grow_receive_buffer(fd, buffer_bytes / 2);
    r = tap_open(&post->tap, post->link->name, (size_t)buffer_bytes, TAP_HEADERS);
    if (r == 0)
        util_take_fd(&fd);
    return r;
}

int observation_start(struct observation *observation, struct trace *trace) {
    *observation = (struct observation){
        trace, calloc(trace->used_count + 1, sizeof(*observation->posts)),
        calloc(trace->used_count + 1, sizeof(*observation->polled)), .end_s = INFINITY};
    if (!observation->posts || !observation->polled)
        return -ENOMEM;
    for (size_t first = 0, end = 0; first < trace->count; first = end) {
        struct trace_link *link = trace->streams[first].link;
        bool joined = false;
        for (; end < trace->count && trace->streams[end].link == link; end++)
            joined |=
                trace->streams[end].holders.by_daemon || trace->streams[end].holders.by_kernel;
        struct post *post = &observation->posts[observation->count];
        *post = (struct post){observation, link, trace->streams + first, end - first};
        observation->has_joined |= joined;
        if (!joined)
            continue;
        link->capture_failure =
            link->link.index == 0 ? ENODEV : -open_post(post, tap_buffer_bytes(observation->count));
        if (link->capture_failure == 0)
            observation->polled[observation->count++] = (struct pollfd){post->raw_fd, POLLIN, 0};
    }
    observation->start_s = clock_wall_s();
    return 0;
}

void observation_continue(struct observation *observation) {
    poll(observation->polled, observation->count, PAUSE_MS);
    for (size_t i = 0; i < observation->count; i++) {
        tap_read(&observation->posts[i].tap, on_packet, &observation->posts[i]);
        read_raw(&observation->posts[i]);
    }
}

void observation_finish(struct observation *observation) {
    const uint64_t until_ns = clock_now_ns() + (uint64_t)(TAP_STRAGGLERS_S * 1e9);
    observation->end_s = clock_wall_s();
    while (observation->count > 0 && clock_now_ns() < until_ns)
        observation_continue(observation);
    for (size_t i = 0; i < observation->count; i++)
        observation->posts[i].link->missed = tap_drops(&observation->posts[i].tap);
    for (size_t i = 0; i < observation->trace->used_count; i++)
        observation->trace->used[i]->watched_s =
            MAX(observation->end_s - observation->start_s, 0.001);
}

void observation_clear(struct observation *observation) {
    for (size_t i = 0; i < observation->count; i++) {
        tap_close(&observation->posts[i].tap);
        util_close(&observation->posts[i].raw_fd);
    }
    free(observation->posts);
    free(observation->polled);
    *observation = (struct observation){0};
}

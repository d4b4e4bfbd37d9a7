#include "trace/watch.h"

#include "base/bpf.h"
#include "base/clock.h"
#include "capture/tap.h"
#include "igmp/frame.h"
#include "igmp/wire.h"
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
    struct watch *watch;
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

static void on_packet(void *context, const struct tapped *tapped) {
    const struct post *post = context;
    size_t count;
    struct stream *streams = trace_find(post->watch->trace, post->link, tapped->group, &count);
    if (tapped->time_s < post->watch->start_s || tapped->time_s > post->watch->end_s)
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
            trace_find(post->watch->trace, post->link, wire_get32(ip + 16), &count);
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
    r = tap_open(&post->tap, post->link->name, (size_t)buffer_bytes, TAP_WATCH);
    if (r == 0)
        util_take_fd(&fd);
    return r;
}

int watch_start(struct watch *watch, struct trace *trace) {
    *watch =
        (struct watch){trace, calloc(trace->used_count + 1, sizeof(*watch->posts)),
                       calloc(trace->used_count + 1, sizeof(*watch->polled)), .end_s = INFINITY};
    if (!watch->posts || !watch->polled)
        return -ENOMEM;
    for (size_t first = 0, end = 0; first < trace->count; first = end) {
        struct trace_link *link = trace->streams[first].link;
        bool joined = false;
        for (; end < trace->count && trace->streams[end].link == link; end++)
            joined |=
                trace->streams[end].holders.by_daemon || trace->streams[end].holders.by_kernel;
        struct post *post = &watch->posts[watch->count];
        *post = (struct post){watch, link, trace->streams + first, end - first};
        watch->has_joined |= joined;
        if (!joined)
            continue;
        link->capture_failure =
            link->link.index == 0 ? ENODEV : -open_post(post, tap_buffer_bytes(watch->count));
        if (link->capture_failure == 0)
            watch->polled[watch->count++] = (struct pollfd){post->raw_fd, POLLIN, 0};
    }
    watch->start_s = clock_wall_s();
    return 0;
}

void watch_continue(struct watch *watch) {
    poll(watch->polled, watch->count, PAUSE_MS);
    for (size_t i = 0; i < watch->count; i++) {
        tap_read(&watch->posts[i].tap, on_packet, &watch->posts[i]);
        read_raw(&watch->posts[i]);
    }
}

void watch_finish(struct watch *watch) {
    const uint64_t until_ns = clock_now_ns() + (uint64_t)(TAP_STRAGGLERS_S * 1e9);
    watch->end_s = clock_wall_s();
    while (watch->count > 0 && clock_now_ns() < until_ns)
        watch_continue(watch);
    for (size_t i = 0; i < watch->count; i++)
        watch->posts[i].link->missed = tap_drops(&watch->posts[i].tap);
    for (size_t i = 0; i < watch->trace->used_count; i++)
        watch->trace->used[i]->watched_s = MAX(watch->end_s - watch->start_s, 0.001);
}

void watch_clear(struct watch *watch) {
    for (size_t i = 0; i < watch->count; i++) {
        tap_close(&watch->posts[i].tap);
        util_close(&watch->posts[i].raw_fd);
    }
    free(watch->posts);
    free(watch->polled);
    *watch = (struct watch){0};
}

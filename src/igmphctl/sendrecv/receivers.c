#include "igmphctl/sendrecv/receivers.h"

#include "igmphctl/cli/local_link.h"
#include "igmphctl/payload/probe.h"
#include "lib/base/clock.h"
#include "lib/linux/socket.h"

#include <math.h>
#include <netinet/in.h>
#include <sys/epoll.h>

#define BATCH 64         /* sockets in one turn, and datagrams from each */
#define LAG_BYTES 65536U /* a full buffer has a batch of datagrams, or at least this */
#define SETTLE_EVERY_S 1.0

static int add_channels(struct channels *channels, const struct list *list, struct error *error) {
    FOR_EACH (entry, list->entries, list->count) {
        const uint32_t *sources;
        const size_t count = list_sources_of(list, entry, &sources);
        if (channels->count + (entry->last - entry->first + 1ULL) * count > RECEIVERS_CHANNELS_MAX)
            return FAIL(error, -E2BIG, "recv takes at most %u channels", RECEIVERS_CHANNELS_MAX);
        for (uint32_t group = entry->first; group <= entry->last; group++)
            for (size_t i = 0; i < count; i++)
                if (channels_add(channels,
                                 (struct channel){group, sources[i], entry->port, true,
                                                  entry->clock, list_name_of(list, entry)}) < 0)
                    return FAIL_MEMORY(error);
    }
    channels_normalise(channels);
    return 0;
}

/* Gives each channel of one group its receiver. */
static int plan_group(struct receivers *receivers, size_t first, size_t end, struct error *error) {
    const size_t start = receivers->count;
    for (size_t i = first; i < end; i++) {
        const struct channel *channel = &receivers->channels.all[i];
        size_t index = start;
        while (index < receivers->count && receivers->all[index].port != channel->port)
            index++;
        if (index == RECEIVERS_MAX)
            return FAIL(error, -E2BIG,
                        "recv takes at most %u pairs of a group and a port; top takes more",
                        RECEIVERS_MAX);
        if (index == receivers->count)
            receivers->all[receivers->count++] =
                (struct receiver){-1, channel->group, channel->port, first, end};
        receivers->received[i].by = &receivers->all[index];
    }
    return 0;
}

static int open_socket(int poll_fd, struct receiver *receiver, struct error *error) {
    const struct sockaddr_in target = {AF_INET, htons(receiver->port), {htonl(receiver->group)}};
    const int fd = receiver->fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0)
        socket_grow_receive_buffer(fd, 8 << 20);
    if (fd >= 0 && socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1) == 0 &&
        socket_set(fd, IPPROTO_IP, IP_PKTINFO, 1) == 0 &&
        socket_set(fd, SOL_SOCKET, SO_RXQ_OVFL, 1) == 0 &&
        socket_set(fd, SOL_SOCKET, SO_TIMESTAMPNS, 1) == 0 &&
        bind(fd, (const struct sockaddr *)&target, sizeof(target)) == 0 &&
        epoll_ctl(poll_fd, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN, {receiver}}) == 0)
        return 0;
    return FAIL(error, -EIO, "cannot bind UDP port %u: %s%s", receiver->port, strerror(errno),
                errno == EACCES ? "; ports below 1024 need privilege" : "");
}

int receivers_open(struct receivers *receivers, const struct list *list, struct error *error) {
    const struct channels *channels = &receivers->channels;
    int r = add_channels(&receivers->channels, list, error);
    if (r < 0)
        return r;
    receivers->all = calloc(MIN(channels->count, RECEIVERS_MAX) + 1, sizeof(*receivers->all));
    receivers->received = calloc(channels->count + 1, sizeof(*receivers->received));
    if (!receivers->all || !receivers->received)
        return FAIL_MEMORY(error);
    for (size_t first = 0, end = 0; r == 0 && first < channels->count; first = end) {
        while (end < channels->count && channels->all[end].group == channels->all[first].group)
            end++;
        r = plan_group(receivers, first, end, error);
    }
    util_raise_descriptor_limit();
    receivers->counters = ip_counters_read();
    if (r == 0 && (receivers->fd = epoll_create1(EPOLL_CLOEXEC)) < 0)
        return FAIL(error, -EIO, "cannot wait for datagrams: %s", strerror(errno));
    for (size_t i = 0; r == 0 && i < receivers->count; i++)
        r = open_socket(receivers->fd, &receivers->all[i], error);
    return r;
}

/* What arrives in a VRF reaches only the sockets that are bound to it. */
int receivers_choose_interface(struct receivers *receivers, const char *interface,
                               struct error *error) {
    struct link link;
    uint32_t address;
    receivers->interface = interface;
    if (local_link(interface, &link, &address) < 0 || link.vrf == 0)
        return 0;
    int r = 0;
    for (size_t i = 0; r == 0 && i < receivers->count; i++)
        r = socket_set(receivers->all[i].fd, SOL_SOCKET, SO_BINDTOIFINDEX, link.vrf);
    return r < 0 ? FAIL(error, -EIO, "cannot listen in the VRF of %s: %s", link.name, strerror(-r))
                 : 0;
}

/* Notes the time and the drops, and returns the index of the link. */
static unsigned read_control(struct receiver *receiver, struct msghdr *message, double *time_s) {
    struct in_pktinfo info = {0};
    struct timespec stamp = {0};
    uint32_t drops = receiver->drops;
    for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control;
         control = CMSG_NXTHDR(message, control))
        if (control->cmsg_level == IPPROTO_IP)
            memcpy(&info, CMSG_DATA(control), sizeof(info));
        else if (control->cmsg_type == SO_RXQ_OVFL)
            memcpy(&drops, CMSG_DATA(control), sizeof(drops));
        else
            memcpy(&stamp, CMSG_DATA(control), sizeof(stamp));
    *time_s = (double)stamp.tv_sec + (double)stamp.tv_nsec * 1e-9;
    receiver->drops_s = drops != receiver->drops ? *time_s : receiver->drops_s;
    receiver->drops = drops;
    return (unsigned)info.ipi_ifindex;
}

/* The group may be joined on other interfaces too, and ours may be recreated under a new index. */
static bool is_our_interface(struct receivers *receivers, unsigned index) {
    if (index != receivers->index)
        receivers->index = if_nametoindex(receivers->interface);
    return index == receivers->index;
}

static struct sender_stream *stream_of(struct receiver *receiver, uint32_t source) {
    for (size_t i = 0; i < receiver->stream_count; i++)
        if (receiver->streams[i].source == source)
            return &receiver->streams[i];
    struct sender_stream *all =
        receiver->stream_count < RECEIVERS_SENDERS_MAX
            ? reallocarray(receiver->streams, receiver->stream_count + 1, sizeof(*all))
            : NULL;
    if (!all)
        return NULL;
    receiver->streams = all;
    all[receiver->stream_count] = (struct sender_stream){source};
    return &all[receiver->stream_count++];
}

static struct pause_rule rule_of(const struct receiver *receiver) {
    return (struct pause_rule){LIVENESS_SILENT_S, receiver->drops_s};
}

static void count_for_stream(struct receiver *receiver, uint32_t source, struct datagram datagram) {
    struct sender_stream *stream = stream_of(receiver, source);
    if (!stream)
        return;
    if (stream_record_may_fail_back(&stream->record, datagram.time_s)) {
        double stand_in_s = 0;
        FOR_EACH (other, receiver->streams, receiver->stream_count)
            stand_in_s += stream_record_stand_in_s(&stream->record, &other->record);
        stream_record_fail_back(&stream->record, stand_in_s, datagram.time_s);
    }
    stream_record_check(&stream->record, datagram, 0, receiver->drops_s);
    if (datagram.time_s >= stream->settled_s + SETTLE_EVERY_S)
        payload_settle(&stream->record.payload, stream->settled_s = datagram.time_s);
    stream_record_arrive(&stream->record, datagram.time_s, rule_of(receiver));
}

/* Another holder may have other sources delivered, which are no channel's. */
static bool count_datagram(struct receivers *receivers, struct receiver *receiver,
                           struct received_datagram *delivered) {
    const size_t size = delivered->datagram.size;
    for (size_t i = receiver->first; i < receiver->end; i++) {
        const struct channel *channel = &receivers->channels.all[i];
        if (!channel_matches(channel, delivered->source, receiver->port))
            continue;
        receivers->received[i].datagrams++;
        receivers->received[i].bytes += size;
        if (!delivered->channel || (channel->name && channel->source != delivered->channel->source))
            delivered->channel = channel;
    }
    if (!delivered->channel)
        return false;
    receivers->datagrams++;
    receivers->bytes += size;
    receivers->probes += probe_is(&delivered->datagram);
    delivered->datagram.clock = delivered->channel->clock;
    count_for_stream(receiver, delivered->source, delivered->datagram);
    return true;
}

/* Returns 1 after a datagram, 0 if none is waiting, and -1 if the handler takes no more. */
static int read_one(struct receivers *receivers, struct receiver *receiver,
                    datagram_handler *handler, void *context) {
    uint8_t payload[UDP_PAYLOAD_MAX];
    struct sockaddr_in from;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in_pktinfo)) +
                                          CMSG_SPACE(sizeof(uint32_t)) +
                                          CMSG_SPACE(sizeof(struct timespec))];
    struct iovec vector = {payload, sizeof(payload)};
    struct msghdr message = {.msg_name = &from,
                             .msg_namelen = sizeof(from),
                             .msg_iov = &vector,
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof(control)};
    const ssize_t size = recvmsg(receiver->fd, &message, 0);
    if (size < 0)
        return 0;
    struct received_datagram delivered = {NULL,
                                          ntohl(from.sin_addr.s_addr),
                                          ntohs(from.sin_port),
                                          {0, payload, (size_t)size, (size_t)size}};
    if (is_our_interface(receivers, read_control(receiver, &message, &delivered.datagram.time_s)) &&
        count_datagram(receivers, receiver, &delivered))
        return handler(context, &delivered) ? 1 : -1;
    return 1;
}

void receivers_read(struct receivers *receivers, datagram_handler *handler, void *context) {
    struct epoll_event ready[BATCH];

    const int count = epoll_wait(receivers->fd, ready, BATCH, 0);
    for (int i = 0, r = 0; r >= 0 && i < count; i++) {
        struct receiver *receiver = ready[i].data.ptr;
        const uint64_t bytes = receivers->bytes;
        int taken = 0;
        while (taken < BATCH && (r = read_one(receivers, receiver, handler, context)) > 0)
            taken++;
        receiver->has_lagged |= taken == BATCH || receivers->bytes - bytes >= LAG_BYTES;
    }
}

/* A socket counts a wrong checksum as a drop too. Only the whole host counts the two apart. */
static void sort_drops(struct receiver *receiver, uint32_t drops, const struct ip_counters *host) {
    const uint64_t without_room = receiver->has_lagged ? MIN(drops, host->overflows) : 0;
    receiver->bad_checksums = (uint32_t)MIN(drops - without_room, host->bad_checksums);
    receiver->overflow = (uint32_t)MIN(drops - receiver->bad_checksums, host->overflows);
}

/* While datagrams wait in the socket, or after it has dropped some, a pause is our own. */
void receivers_finish(struct receivers *receivers) {
    const double now_s = clock_wall_s();
    FOR_EACH (receiver, receivers->all, receivers->count) {
        const bool is_behind = recv(receiver->fd, NULL, 0, MSG_PEEK) >= 0;
        receiver->overflow = socket_count_drops(receiver->fd);
        receiver->has_lagged |= is_behind;
        if (is_behind || receiver->overflow != receiver->drops)
            receiver->drops_s = now_s;
    }
    const struct ip_counters host = ip_counters_since(receivers->counters);
    FOR_EACH (receiver, receivers->all, receivers->count) {
        sort_drops(receiver, receiver->overflow, &host);
        FOR_EACH (stream, receiver->streams, receiver->stream_count) {
            payload_settle(&stream->record.payload, INFINITY);
            payload_judge(&stream->record.payload, stream->record.liveness.seen_s);
            const struct stream_stats stats = payload_stats(&stream->record.payload);
            stream_record_judge(&stream->record, &stats, now_s, rule_of(receiver), 0);
        }
    }
}

struct stream_stats receiver_stats(const struct receiver *receiver, uint32_t source) {
    struct stream_stats sum = {0};
    FOR_EACH (stream, receiver->streams, receiver->stream_count) {
        const struct stream_stats own = stream_record_stats(&stream->record);
        if (source == SOURCE_ANY || source == stream->source)
            stats_add(&sum, &own);
    }
    /* The socket says how many it had no room for, so any more were lost or spoilt before it. */
    const uint64_t excused = MIN(receiver->overflow, receiver->drops);
    const uint64_t unexplained =
        sum.has_numbers || excused == 0 ? sum.uncertain - MIN(sum.uncertain, excused) : 0;
    *(sum.has_numbers           ? &sum.lost
      : sum.has_message_numbers ? &sum.lost_messages
                                : &sum.continuity_errors) += unexplained;
    sum.uncertain -= unexplained;
    return sum;
}

void receivers_clear(struct receivers *receivers) {
    for (size_t i = 0; i < receivers->count; i++) {
        util_close(&receivers->all[i].fd);
        for (size_t j = 0; j < receivers->all[i].stream_count; j++)
            payload_clear(&receivers->all[i].streams[j].record.payload);
        free(receivers->all[i].streams);
    }
    util_close(&receivers->fd);
    free(receivers->all);
    free(receivers->received);
    channels_clear(&receivers->channels);
}

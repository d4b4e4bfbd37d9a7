/*
 * Queries come minutes apart, and rules that test connection states or sets cannot be judged by
 * reading them. So a chain that may drop IGMP is tried with a probe. That has a TTL of 0, which
 * keeps it in this host.
 */
#include "igmphctl/doctor/gather/igmp_path.h"

#include "igmphctl/doctor/gather/chains.h"
#include "lib/linux/ip_sender.h"
#include "lib/linux/socket.h"

#include <netinet/in.h>
#include <poll.h>

enum {
    PROBE_WAIT_MS = 300,
    PROBE_SIZE = 9, /* hosts and routers ignore a query of this length (RFC 9776 section 7.1) */
};

void igmp_path_listen(struct trace *trace) {
    FOR_EACH_STREAM (stream, trace)
        if (stream->link->igmp_fd == -1 && stream_needs_kernels_igmp(stream))
            stream->link->igmp_fd = packet_open(stream->link->link.index);
}

static void on_igmp(void *context, struct packet packet, struct arrival arrival) {
    struct trace_link *link = context;
    struct message query;
    enum verdict fault;
    if (link->querier_version == 0 && !arrival.for_other_host &&
        frame_parse(packet.bytes, packet.length, &query, &fault) && query.type == IGMP_QUERY &&
        rules_queried_group(&query) == 0) {
        link->querier = query.source;
        link->querier_version = query.version;
    }
}

static bool drops_report(const struct traced_stream *stream, int sender) {
    static const uint8_t types[] = {[1] = IGMP_V1_REPORT, IGMP_V2_REPORT, IGMP_V3_REPORT};
    const int version = stream->link->kernel_version;
    const struct outgoing report = {version == 3 ? GROUP_V3_ROUTERS : stream->channel.group,
                                    types[version & 3]};
    uint8_t bytes[FRAME_SIZE_MAX];
    const struct packet probe = {bytes, frame_build(bytes, &report, 0, true)};
    bytes[IP_TTL_OFFSET] = 0;
    return ip_sender_send(sender, stream->link->link.index, probe, 0) == -EPERM;
}

/* The kernel loops the probe back through the input hooks, as if the querier had sent it. */
static bool drops_query(const struct trace_link *link, int sender) {
    uint8_t bytes[FRAME_SIZE_MAX];
    const size_t length = frame_build_local_query(bytes, 0, 0) - IGMP_V3_QUERY_SIZE + PROBE_SIZE;
    wire_put32(bytes + 12, link->querier);
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_IGMP);
    if (fd < 0 || socket_set(fd, SOL_SOCKET, SO_BINDTOIFINDEX, link->link.index) < 0 ||
        ip_sender_send(sender, link->link.index, (struct packet){bytes, length}, 0) < 0)
        return false;
    int ready;
    while ((ready = poll(&(struct pollfd){fd, POLLIN}, 1, PROBE_WAIT_MS)) > 0)
        if (recv(fd, bytes, sizeof(bytes), 0) > IP_HEADER_SIZE && bytes[IP_TTL_OFFSET] == 0)
            return false;
    return ready == 0;
}

static void examine(const struct traced_stream *stream) {
    struct trace_link *link = stream->link;
    packet_receive(link->igmp_fd, &link->link, on_igmp, link);
    if (link->of_kernels_igmp.count == 0 || link->machine->firewall.tests_ttl)
        return;
    AUTO_CLOSE int sender = ip_sender_open();
    const struct dropping_chains of_reports = chains_of_igmp(link, true);
    const struct dropping_chains of_queries = chains_of_igmp(link, false);
    link->blocks_reports = of_reports.count > 0 && drops_report(stream, sender);
    if (link->blocks_reports || (of_queries.count > 0 && drops_query(link, sender)))
        link->blocking_igmp = link->blocks_reports ? of_reports : of_queries;
}

void igmp_path_examine(struct trace *trace) {
    FOR_EACH_STREAM (stream, trace)
        if (stream->link->igmp_fd >= 0 && stream_needs_kernels_igmp(stream)) {
            examine(stream);
            socket_close(util_take_fd(&stream->link->igmp_fd));
        }
}

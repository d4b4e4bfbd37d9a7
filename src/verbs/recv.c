/* The verb recv: an ordinary UDP socket, and a delivered membership held by our connection. */
#include "base/clock.h"
#include "client/hold_renewal.h"
#include "client/local.h"
#include "client/output.h"
#include "groups/address.h"
#include "net/socket.h"
#include "streams/numbered.h"
#include "verbs/verb.h"
#include "view/explain.h"

#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#define DATAGRAMS_PER_FLUSH 64

struct options {
    uint32_t count;   /* 0 if not given */
    double timeout_s; /* negative if not given */
    bool raw;
};

struct receiver {
    struct ctl *ctl;
    const struct options *options;
    int fd;
    const struct items *items; /* just one */
    struct evidence evidence;
    int evidence_failure;
    unsigned index; /* of our interface, when last looked up */
    uint64_t datagrams, bytes;
    uint32_t overflow; /* what our buffer dropped, up to the last datagram read */
    struct probe_tally tally;
    char payload[UDP_PAYLOAD_MAX];
    char escaped[ESCAPED_SIZE(UDP_PAYLOAD_MAX)];
};

static int open_socket(struct ctl *ctl, const struct item *item) {
    const struct sockaddr_in target = {AF_INET, htons(item->port), {htonl(item->range.first)}};
    const int on = 1;
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0)
        socket_grow_receive_buffer(fd, 8 << 20);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) == 0 &&
        setsockopt(fd, IPPROTO_IP, IP_PKTINFO, &on, sizeof(on)) == 0 &&
        setsockopt(fd, SOL_SOCKET, SO_RXQ_OVFL, &on, sizeof(on)) == 0 &&
        bind(fd, (const struct sockaddr *)&target, sizeof(target)) == 0)
        return util_take_fd(&fd);
    return FAIL(&ctl->error, -EIO, "cannot bind UDP port %u: %s%s", item->port, strerror(errno),
                errno == EACCES ? "; ports below 1024 need privilege" : "");
}

/* The group may be joined on other interfaces too, and ours may be recreated under a new index. */
static bool is_from_our_interface(struct receiver *receiver, struct msghdr *message) {
    struct in_pktinfo info = {0};
    for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control;
         control = CMSG_NXTHDR(message, control))
        if (control->cmsg_level == IPPROTO_IP)
            memcpy(&info, CMSG_DATA(control), sizeof(info));
        else
            memcpy(&receiver->overflow, CMSG_DATA(control), sizeof(receiver->overflow));
    if ((unsigned)info.ipi_ifindex != receiver->index)
        receiver->index = if_nametoindex(receiver->ctl->interface);
    return (unsigned)info.ipi_ifindex == receiver->index;
}

/* Another holder may have other sources delivered. */
static bool is_wanted(const struct receiver *receiver, const struct sockaddr_in *from) {
    const struct group_set *wanted = &receiver->ctl->list.parts->groups;
    return !group_set_has_sources(wanted) ||
           group_set_contains_from(wanted, ntohl(from->sin_addr.s_addr), wanted->ranges->first);
}

static bool has_enough(const struct receiver *receiver) {
    return receiver->options->count > 0 && receiver->datagrams >= receiver->options->count;
}

static void print_datagram(struct receiver *receiver, const struct sockaddr_in *from, size_t size) {
    if (receiver->options->raw) {
        fwrite(receiver->payload, 1, size, stdout);
        return;
    }
    const struct address_text source = address_format(ntohl(from->sin_addr.s_addr));
    escape_bytes(receiver->escaped, sizeof(receiver->escaped), receiver->payload, size);
    if (!receiver->ctl->json) {
        printf("%s:%u %zu %s\n", source.text, ntohs(from->sin_port), size, receiver->escaped);
        return;
    }
    AUTO_JSON json_t *line = json_pack(
        "{ss sf ss si sI ss}", "event", "datagram", "time", clock_wall_s(), "source", source.text,
        "port", ntohs(from->sin_port), "size", (json_int_t)size, "payload", receiver->escaped);
    output_json_line(line);
}

static bool receive_one(struct receiver *receiver) {
    struct sockaddr_in from;
    _Alignas(struct cmsghdr) char
        control[CMSG_SPACE(sizeof(struct in_pktinfo)) + CMSG_SPACE(sizeof(uint32_t))];
    struct iovec vector = {receiver->payload, sizeof(receiver->payload)};
    struct msghdr message = {.msg_name = &from,
                             .msg_namelen = sizeof(from),
                             .msg_iov = &vector,
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof(control)};
    const ssize_t size = recvmsg(receiver->fd, &message, 0);
    if (size >= 0 && is_from_our_interface(receiver, &message) && is_wanted(receiver, &from)) {
        receiver->datagrams++;
        receiver->bytes += (size_t)size;
        probe_count(&receiver->tally, receiver->payload, (size_t)size);
        print_datagram(receiver, &from, (size_t)size);
    }
    return size >= 0;
}

static int receive_some(struct receiver *receiver, int signals, uint64_t until_ns) {
    struct ctl *ctl = receiver->ctl;
    const int r = ctl_wait(signals, receiver->fd, until_ns);
    for (int i = 0; i < DATAGRAMS_PER_FLUSH && !has_enough(receiver); i++)
        if (!receive_one(receiver))
            break;
    if (fflush(stdout) != 0)
        return FAIL(&ctl->error, -EIO, "cannot write the output: %s", strerror(errno));
    return MIN(r, 0);
}

/* While nothing has come, the last seconds are also used to follow the stream. */
static int await_first(struct receiver *receiver, int signals, uint64_t until_ns) {
    const uint64_t evidence_ns = until_ns - MIN(until_ns, (uint64_t)(EVIDENCE_WATCH_S * 1e9));
    int r = 0;
    do
        r = receive_some(receiver, signals, evidence_ns);
    while (r == 0 && receiver->datagrams == 0 && clock_now_ns() < evidence_ns);
    if (r < 0 || receiver->datagrams > 0)
        return r;
    receiver->evidence_failure =
        evidence_start(&receiver->evidence, receiver->ctl, receiver->items);
    while (r == 0 && receiver->datagrams == 0 && clock_now_ns() < until_ns) {
        watch_continue(&receiver->evidence.watch);
        r = receive_some(receiver, signals, 0);
    }
    if (receiver->datagrams > 0)
        evidence_clear(&receiver->evidence);
    return r;
}

static int receive_all(struct receiver *receiver, int signals) {
    const double timeout_s = receiver->options->timeout_s;
    const uint64_t until_ns =
        timeout_s < 0 ? UINT64_MAX : clock_now_ns() + (uint64_t)(timeout_s * 1e9);
    int r = timeout_s < 0 ? 0 : await_first(receiver, signals, until_ns);
    while (r == 0 && !has_enough(receiver) && clock_now_ns() < until_ns)
        r = receive_some(receiver, signals, until_ns);
    return r;
}

static void print_summary(const struct receiver *receiver) {
    const struct probe_tally *tally = &receiver->tally;
    const uint64_t lost = probe_lost(tally) - MIN(probe_lost(tally), receiver->overflow);
    const uint32_t drops = socket_count_drops(receiver->fd);
    if (receiver->ctl->json) {
        AUTO_JSON json_t *summary =
            json_pack("{ss sI sI sI sI sI sI sI}", "event", "summary", "datagrams",
                      (json_int_t)receiver->datagrams, "bytes", (json_int_t)receiver->bytes,
                      "probes", (json_int_t)tally->probes, "lost", (json_int_t)lost, "duplicates",
                      (json_int_t)tally->duplicates, "reordered", (json_int_t)tally->reordered,
                      "overflow", (json_int_t)drops);
        output_json_line(summary);
        return;
    }
    char probes[128] = "";
    if (tally->probes > 0)
        snprintf(probes, sizeof(probes), "; probes: %ju lost, %ju duplicated, %ju reordered",
                 (uintmax_t)lost, (uintmax_t)tally->duplicates, (uintmax_t)tally->reordered);
    output_remark("received %ju datagram%s (%ju bytes)%s", (uintmax_t)receiver->datagrams,
                  util_plural(receiver->datagrams), (uintmax_t)receiver->bytes, probes);
    if (drops > 0)
        output_remark("%u more reached this host, but overflowed recv's buffer; read its output "
                      "faster, or raise net.core.rmem_max",
                      drops);
}

static int explain_silence(struct receiver *receiver) {
    struct ctl *ctl = receiver->ctl;
    output_remark("nothing arrived in %g s", receiver->options->timeout_s);
    int r = receiver->evidence_failure;
    if (r == 0)
        r = evidence_finish(&receiver->evidence, ctl);
    if (r == 0)
        r = explain_in_text(stderr, &receiver->evidence, ctl);
    if (r < 0)
        output_remark("cannot say why: %s", ctl->error.text);
    return CTL_EXPLAINED;
}

/* What arrives in a VRF reaches only the sockets that are bound to it. */
static int enter_vrf(struct ctl *ctl, int fd) {
    struct link link;
    uint32_t address;
    if (local_link(ctl->interface, &link, &address) < 0 || link.vrf == 0)
        return 0;
    const int r = socket_set(fd, SOL_SOCKET, SO_BINDTOIFINDEX, link.vrf);
    return r < 0 ? FAIL(&ctl->error, -EIO, "cannot listen in the VRF of %s: %s", link.name,
                        strerror(-r))
                 : 0;
}

static int read_target(struct ctl *ctl, const struct options *options, struct items *items) {
    if (options->raw && ctl->json)
        return FAIL(&ctl->error, CTL_USAGE, "--raw and --json exclude each other");
    const int r = groups_read_targets(ctl, 1, items);
    if (r < 0)
        return r;
    if (items->count > 1 || items->all->range.first != items->all->range.last)
        return FAIL(&ctl->error, CTL_USAGE, "recv takes one group, not a range");
    return groups_take(ctl, items->all->range);
}

static int run(struct ctl *ctl, const void *given) {
    const struct options *options = given;
    CLEANUP(groups_clear_items) struct items items = {0};
    int r = read_target(ctl, options, &items);
    if (r < 0)
        return r;
    AUTO_CLOSE int fd = open_socket(ctl, items.all);
    if (fd < 0)
        return fd;
    AUTO_JSON json_t *reply = NULL;
    AUTO_SET struct group_set groups = {0};
    r = list_merge(&ctl->list, &groups) < 0
            ? FAIL_MEMORY(&ctl->error)
            : ctl_call(ctl, ctl->interface, "Join",
                       json_pack("{sb sb}", "deliver", true, "hold", true), &groups, &reply);
    if (r < 0)
        return r;
    ctl->interface = message_string(reply, "interface");
    AUTO_FREE struct receiver *receiver = calloc(1, sizeof(*receiver));
    AUTO_CLOSE int signals = ctl_catch_signals(ctl);
    if (!receiver || !ctl->interface || signals < 0)
        return signals < 0 ? signals : FAIL_MEMORY(&ctl->error);
    r = enter_vrf(ctl, fd);
    if (r == 0)
        r = hold_renewal_start(ctl, ctl->interface, &groups, true);
    if (r < 0)
        return r;
    receiver->ctl = ctl;
    receiver->options = options;
    receiver->fd = fd;
    receiver->items = &items;
    output_warnings(reply);
    output_remark("listening for %s on %s", ctl->arguments[0], ctl->interface);
    r = receive_all(receiver, signals);
    print_summary(receiver);
    if (r == 0 && receiver->datagrams == 0)
        r = explain_silence(receiver);
    evidence_clear(&receiver->evidence);
    return r == -EINTR ? hold_renewal_failure(ctl) : r;
}

static const struct verb_option option_table[] = {
    OPTION_INTERFACE,
    OPTION_SOURCE,
    OPTION_NUMBER("count", count, 1, UINT32_MAX),
    OPTION_SECONDS("timeout", timeout_s),
    OPTION_FLAG("raw", raw),
    {0},
};

const struct verb verb_recv = {
    .name = "recv",
    .run = run,
    .options = option_table,
    VERB_DEFAULTS(.timeout_s = -1),
    .synopsis = "[-i IFACE] [--count N] [--timeout S] GROUP:PORT",
    .summary = "join a group and print its datagrams",
    .details = HELP_JOIN_ON HELP_SOURCE
    "      --count N          stop after N datagrams\n"
    "      --timeout S        stop after S seconds; if nothing came, say why and exit 1\n"
    "      --raw              write the payloads as they are, for a pipe\n"
    "\nExamples:\n"
    "  igmphctl recv --timeout 5 239.1.1.1:5000\n"
    "  igmphctl recv --raw 239.1.1.1:1234 > stream.ts\n",
};

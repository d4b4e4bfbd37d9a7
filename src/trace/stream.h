/* All that is known of a stream that is being followed, and of its link. Addresses may be 0. */
#pragma once

#include "groups/address.h"
#include "groups/channel.h"
#include "net/chains.h"
#include "net/link_drops.h"
#include "net/udp_sockets.h"

#define STREAM_SENDERS 4
#define LINK_FINDINGS_MAX 32

/* What the daemon's doctor has found on a link. The texts belong to whoever asked it. */
struct link_finding {
    const char *id, *summary, *evidence, *remedy;
};

/* Of a link and those below it, the one that dropped the most while we watched. */
struct dropper {
    char name[IF_NAMESIZE];
    uint32_t mtu;
    struct link_drops drops;
};

struct trace_link {
    char name[IF_NAMESIZE]; /* empty for the streams whose interface is not known */
    struct link link;       /* its index is 0 if it is missing */
    char vrf_name[IF_NAMESIZE];
    int rp_filter, kernel_version;
    bool has_address;
    bool reaches_every_socket; /* it is in no VRF, or udp_l3mdev_accept is set */
    struct dropper dropper;
    struct chains chains;
    bool knows_chains;
    struct chain
        chain_below; /* one that comes before our capture; its family is NULL if none does */

    int version, querier_version; /* the daemon's view; 0 if it has none */
    uint32_t querier;
    double querier_age_s;
    uint64_t members;
    struct link_finding findings[LINK_FINDINGS_MAX];
    size_t finding_count;

    int capture_failure; /* an errno, or 0 */
    double watched_s;
    uint64_t missed; /* packets that the capture did not keep up with */
    double blind_s;  /* when datagrams past the firewall were last missed, in calendar time */
    size_t arriving; /* streams */
};

/* Who has the group on the link. */
struct holders {
    uint32_t config, runtime, client; /* the daemon's holds */
    bool by_daemon, delivered;
    bool reported;
    uint32_t neighbour; /* that reported in our place */
    uint32_t *sources;  /* that the daemon asks for, ascending; none for any */
    size_t source_count;
    bool by_kernel;          /* for a program, or for the daemon's delivery */
    uint32_t kernel_sockets; /* that have joined it */
};

/* What the kernel's routing does with the stream's datagrams. */
enum route {
    ROUTE_NOT_ASKED, /* no source is known */
    ROUTE_ACCEPTED,
    ROUTE_NO_MEMBER, /* of the group, or for this source */
    ROUTE_REVERSE_PATH,
    ROUTE_OWN_ADDRESS,
    ROUTE_MARTIAN,
};

/* How near a socket is to getting the stream. A greater one is nearer. */
enum listener {
    LISTENER_NOT_ASKED,
    LISTENER_NONE,
    LISTENER_OTHER_ADDRESS,
    LISTENER_OTHER_LINK,
    LISTENER_OTHER_PEER,
    LISTENER_NO_MEMBER,
    LISTENER_DROPPING,
    LISTENER_READY,
};

struct stream {
    struct trace_link *link;
    struct channel channel; /* that it is looked for as */
    struct holders holders;
    const char *joined_elsewhere; /* another interface that has the group, or NULL */

    uint64_t packets;                 /* at the card */
    uint32_t senders[STREAM_SENDERS]; /* the first that were seen */
    uint16_t seen_port, other_port;   /* the first UDP port in it, and one that was not named */
    bool other_port_is_known;         /* as that of another channel */
    uint32_t other_sender;            /* of the group, that is not a part of this stream */
    bool is_fragmented;
    double seen_s; /* the last datagram at the card, in calendar time */
    bool passed;   /* one was seen past the firewall */

    enum route route;
    uint32_t routed_source;
    char route_back[IF_NAMESIZE]; /* the link by which that source is reached, or "" */
    enum listener listener;
    struct udp_socket socket; /* the nearest; its drops are those while we watched */
    size_t dropping_sockets;
    bool is_awaited; /* by that socket, though the kernel has not joined the group */
};

/* True if the daemon asks for this sender of the group. */
static inline bool holders_want(const struct holders *holders, uint32_t source) {
    return holders->source_count == 0 || bsearch(&source, holders->sources, holders->source_count,
                                                 sizeof(source), address_compare);
}

/* True if the daemon holds the stream, and not just other sources of its group. */
static inline bool stream_is_daemons(const struct stream *stream) {
    return stream->holders.by_daemon && (stream->channel.source == SOURCE_ANY ||
                                         holders_want(&stream->holders, stream->channel.source));
}

/* Returns the port that was named, or else the one that was seen, or 0. */
static inline uint16_t stream_port(const struct stream *stream) {
    return stream->channel.port ? stream->channel.port : stream->seen_port;
}

/* All that is known of a stream that is being followed, and of its link. Addresses may be 0. */
#pragma once

#include "igmphctl/doctor/gather/flows.h"
#include "igmphctl/doctor/gather/holders.h"
#include "igmphctl/doctor/inspect/firewall.h"
#include "igmphctl/doctor/inspect/ip_counters.h"
#include "igmphctl/doctor/inspect/link_drops.h"
#include "igmphctl/doctor/inspect/udp_sockets.h"
#include "lib/groups/channel.h"

#define STREAM_SENDERS 4
#define STREAM_NEIGHBOURS 3
#define LINK_FINDINGS_MAX 32

/* A sysctl of each link. The kernel takes the higher of a link's value and the value for all. */
struct link_setting {
    const char *name;
    uint32_t for_all, for_new;
    uint32_t *own; /* for each of machine->links; NULL if `for_all` is 0 */
};

/* What holds for every link. */
struct host_facts {
    struct links links;
    struct firewall firewall;
    struct link_setting rp_filter, forced_version;
    bool has_sockets_for_vrfs; /* udp_l3mdev_accept */
    bool bridges_call_ip_hooks;
    uint64_t joined_groups;      /* by the kernel on any link, outside 224.0.0.0/24 */
    struct ip_counters counters; /* while we watched */
    double watched_s, end_s;     /* for how long, and until which calendar time */
    uint64_t missed;             /* packets that the capture did not keep up with */
};

/* A finding or a note of the daemon's about a link. The texts belong to whoever asked it. */
struct link_finding {
    const char *id, *summary, *evidence, *remedy;
};

/* The link that dropped the most while we watched, of a followed link and the links below it. */
struct dropping_link {
    char name[IF_NAMESIZE];
    uint32_t mtu;
    struct link_drops drops;
};

/* A link whose frames go up to the followed link, directly or through other links. */
struct lower_link {
    const struct link *link, *upper;
    uint16_t vlan, upper_vlan; /* the tags that the followed link's frames have there */
};

struct trace_link {
    char name[IF_NAMESIZE]; /* empty for the streams whose interface is not known */
    struct link link;       /* its index is 0 if it is missing */
    struct host_facts *machine;
    char vrf_name[IF_NAMESIZE];
    int rp_filter, kernel_version;
    uint32_t forced_version; /* its own force_igmp_version */
    uint32_t address;        /* its primary one */
    bool routes_multicast;
    struct dropping_link dropping_link;
    struct lower_link *lowers;
    size_t lower_count, lower_capacity;
    struct dropping_chains of_reports; /* on its own egress hook, which the daemon's reports pass */
    struct dropping_chains of_lower_igmp;   /* on the links below it */
    struct dropping_chains of_kernels_igmp; /* in the IP layer, in or out */

    struct dropping_chains blocking_igmp; /* of those, the chains by which a probe was dropped */
    bool blocks_reports;                  /* it was a report; else a query */
    int igmp_fd;                          /* listens for queries during the watch, or is -1 */

    int version;                                 /* the daemon's; 0 if it does not serve the link */
    int querier_version, former_querier_version; /* 0 if none is known */
    uint32_t querier, former_querier;
    double querier_age_s;
    uint64_t members;
    bool delivers_all;
    struct link_finding findings[LINK_FINDINGS_MAX];
    size_t finding_count;

    int capture_failure; /* an errno, or 0 */
    double drops_s;      /* when datagrams past the firewall were last missed, in calendar time */
    size_t arriving;     /* streams */
};

/* The counts of a stream at the two ends of a segment of its way, in packets. */
struct path_segment {
    const struct link *from, *to;
    uint64_t came, left;
    const struct flow *flow;       /* a flow that has lost packets there, or NULL */
    struct dropping_chains chains; /* that may drop that */
};

/* The wanted flows, where the stream comes into this host. */
struct nic_counts {
    int link; /* the stream's own, or a bridge's port if only guests have joined */
    uint64_t datagrams, incomplete, malformed, bad_checksums;
    uint64_t for_other_mac; /* datagrams; counted above only if there are no others */
    uint8_t other_mac[6];
    bool has_only_other_mac;
    uint32_t senders[STREAM_SENDERS]; /* the first that were seen */
    uint16_t port;                    /* the first that was seen */
    struct stream_stats stats;
    const struct ts_report *report;          /* of the first that is MPEG-TS, or NULL */
    const struct ts_report *faulty, *unsure; /* of the first with a fault, and with a hint of one */
    double last_s;
};

/* A flow of the same group and on the same link as a stream, but not a part of it. */
struct neighbour_flow {
    uint32_t source;
    uint16_t port;
    uint64_t bytes; /* 0 if there is none */
};

/* A way on which this host passes a stream on. */
struct egress {
    int in, out;
    uint32_t group, source; /* or SOURCE_ANY */
    enum egress_kind {
        EGRESS_NONE,
        EGRESS_BRIDGED,
        EGRESS_ROUTED,
        EGRESS_COPIED, /* by some other means */
    } kind;
    uint8_t threshold; /* a routed datagram needs a higher TTL than this */
    bool has_lasted;   /* until the end of the watch */
};

/* A program that has the stream's port in another network namespace. */
struct guest {
    struct udp_socket socket;              /* its port is 0 if there is none */
    const struct link *link;               /* ours that leads there, or NULL */
    bool has_joined, has_joined_elsewhere; /* on the other end of that link, and on another */
};

/* How near a socket is to getting the stream. A greater value is nearer. */
enum socket_readiness {
    SOCKET_NOT_ASKED,
    SOCKET_NONE,
    SOCKET_OTHER_ADDRESS,
    SOCKET_OTHER_LINK,
    SOCKET_OTHER_PEER,
    SOCKET_NO_MEMBER,
    SOCKET_OTHER_SOURCE,
    SOCKET_UNSURE, /* some program has joined for other sources, perhaps with this socket */
    SOCKET_READY,
};

/* What is wrong at a socket that has the stream's port. A greater value is told first. */
enum socket_fault {
    FAULT_NONE,
    FAULT_SOME_DROPS, /* which may be of other groups */
    FAULT_UNREACHED,  /* though another socket gets the stream */
    FAULT_DROPS,
    FAULT_OVERFLOW,
    FAULT_MIXED_STREAMS,
    FAULT_MIXED_SENDERS,
    FAULT_OTHER_SOURCE,
    FAULT_TWICE,
};

/* Two senders on one group and port, at the same time. */
struct sender_mix {
    const struct flow *first, *second; /* or NULL */
    bool is_ts;
};

/* A socket that is bound to no group, and a flow of another address that it gets. */
struct shared_socket {
    struct udp_socket socket;
    const struct flow *other; /* or NULL */
};

struct traced_stream {
    struct trace_link *link;
    struct channel channel; /* that it is looked for as */
    bool is_link_named;     /* by the user */
    struct holders holders;
    const char *joined_elsewhere; /* another interface that has the group, or NULL */
    struct guest guest;

    struct flows flows;
    uint16_t other_port;                    /* on which the group arrives, and that was not named */
    bool other_port_is_known;               /* as that of another channel */
    struct captured_frame other_port_frame; /* a frame for such a port, on another link or VLAN */
    uint32_t other_sender;                  /* of the group, that is not a part of this stream */

    struct path_segment below; /* from a lower link to the one above it */
    struct nic_counts card;
    struct sender_mix mix;
    uint16_t damaged_port;
    uint64_t damaged_bytes;                              /* that came to that port */
    struct neighbour_flow neighbours[STREAM_NEIGHBOURS]; /* of that port, the largest first */
    bool is_only_local;            /* all that it has is what this host sends itself */
    const struct flow *redirected; /* a flow that a rule sends elsewhere, if all of them are */
    const struct link *seen_on;    /* if it is silent: another link on which it arrives */
    uint16_t seen_vlan;            /* the VLAN tag that it has there, or 0 */
    bool has_service_tag;
    const struct link *sent_on;    /* if it is silent: a link on which this host sends it */
    const struct link *other_link; /* if its join may have just followed the routes: another link */

    enum route_verdict route; /* the worst of the wanted flows' */
    bool has_ended;           /* the kernel took the stream in at first, and refuses it now */
    uint32_t routed_source;
    char route_back[IF_NAMESIZE]; /* the link by which that source is reached, or "" */
    struct path_segment input;    /* from the card to past the firewall */
    uint64_t passed;              /* packets; this host's own only if there are no others */
    struct stream_stats passed_stats;

    enum socket_readiness listener;
    enum socket_fault socket_fault;
    struct udp_socket socket; /* that in trouble, or else the nearest; with its drops meanwhile */
    enum socket_readiness readiness;     /* of that socket */
    struct udp_socket bystander;         /* that has the port, gets nothing, and may not want to */
    bool has_wildcard_socket;            /* some socket has its port for any address */
    struct shared_socket shared;         /* that gets the stream mixed with another */
    struct shared_socket would_share;    /* that would, if a remedy brought the stream */
    struct udp_socket redirected_socket; /* that gets it at its new address */
    uint32_t joined_source;              /* a source that the socket has joined for */
    bool is_awaited; /* by that socket, though the kernel has not joined the group */
    const struct link *duplicate_link; /* another link that brings the stream to this host */
    bool may_undeliver; /* ending the daemon's runtime delivery here would cut nothing */
    bool is_redundant;  /* the program gets the stream, if at all, by the duplicate link */

    struct egress egress;          /* that which loses the most */
    struct path_segment forwarded; /* from the card to there */
};

/* True if the daemon holds the stream, and not just other sources of its group. */
static inline bool stream_is_daemons(const struct traced_stream *stream) {
    return stream->holders.by_daemon && (stream->channel.source == SOURCE_ANY ||
                                         holders_want(&stream->holders, stream->channel.source));
}

/* True if a switch or a router could forget the membership, and so stop the stream. */
static inline bool stream_can_lapse(const struct traced_stream *stream) {
    return stream->channel.group > GROUP_LINK_LOCAL_LAST &&
           !(stream->link->link.flags & IFF_LOOPBACK);
}

/* True if only the kernel's own reports keep the stream coming. */
static inline bool stream_needs_kernels_igmp(const struct traced_stream *stream) {
    return stream->holders.by_kernel && !stream_is_daemons(stream) && stream_can_lapse(stream);
}

/* True if this host is a member itself, and does not just pass the stream on. */
static inline bool stream_is_joined(const struct traced_stream *stream) {
    return stream->holders.by_daemon || stream->holders.by_kernel;
}

/* Returns the port that was named, or else the port that was seen, or 0. */
static inline uint16_t stream_port(const struct traced_stream *stream) {
    return stream->channel.port ? stream->channel.port : stream->card.port;
}

/* True if some packets came to a segment and never left it. */
static inline bool segment_loses(const struct path_segment *segment) {
    return segment->left < segment->came;
}

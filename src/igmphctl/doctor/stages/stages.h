/*
 * The stages that a stream passes, up to where it ends: a pure function of what is known of it. A
 * stage that loses only a part is not the end, so a stream can have several findings.
 */
#pragma once

#include "igmphctl/doctor/gather/traced_stream.h"

enum stage {
    STAGE_JOINED,
    STAGE_REPORTED,
    STAGE_CARD,
    STAGE_IP,
    STAGE_FIREWALL,
    STAGE_FORWARDED,
    STAGE_SOCKET,
    STAGE_COUNT,
};

enum cause {
    CAUSE_NOT_JOINED,
    CAUSE_LINK, /* stages->link_fault says more */
    CAUSE_IGMP_BLOCKED,
    CAUSE_NO_TRAFFIC,
    CAUSE_TOO_LARGE,
    CAUSE_OTHER_PORT,
    CAUSE_OTHER_SOURCE,
    CAUSE_OTHER_INTERFACE,
    CAUSE_OTHER_VLAN,
    CAUSE_FRAGMENTS,
    CAUSE_CHECKSUM,
    CAUSE_DAMAGED,
    CAUSE_OTHER_MAC,
    CAUSE_REDIRECTED,
    CAUSE_NOT_DELIVERED,
    CAUSE_RP_FILTER,
    CAUSE_FIREWALL,
    CAUSE_UNKNOWN, /* the counts show where datagrams vanish, and nothing shows why */
    CAUSE_TTL,
    CAUSE_OTHER_NAMESPACE,
    CAUSE_NO_LISTENER,
    CAUSE_UNREACHED,
    CAUSE_TWICE,
    CAUSE_SEVERAL_SENDERS,
    CAUSE_MIXED_STREAMS,
    CAUSE_OVERFLOW,
    CAUSE_UNCHECKED, /* this and the next are no findings */
    CAUSE_NONE,
};

/* How one stage was judged. */
struct stage_verdict {
    enum stage stage;
    enum cause cause;
    char evidence[512];
};

struct stages {
    struct stage_verdict all[STAGE_COUNT];
    size_t count;
    enum cause cause; /* the first that keeps the stream from arriving; else whether that is sure */
    const struct link_finding *link_fault;
};

/* Follows a stream. */
struct stages stages_of(const struct traced_stream *stream);

/* Returns the id of the finding for one of the stages' causes, or NULL if it is none. */
const char *stages_finding(const struct stages *stages, enum cause cause);

/* Says in a few words what that finding is. */
const char *stages_summary(const struct stages *stages, enum cause cause);

/* Returns the segment on which a stage counts. It must be that of the card, firewall or egress. */
const struct path_segment *stages_segment(const struct traced_stream *stream, enum stage stage);

/* Returns the daemon's finding with this id, or NULL. */
const struct link_finding *stages_link_finding(const struct trace_link *link, const char *id);

/* Returns the daemon's finding that the stream's membership is not being renewed, or NULL. */
const struct link_finding *stages_lapse(const struct traced_stream *stream);

/* True if the kernel's IGMP is blocked, and there is a querier or a refresh that it would serve. */
bool stages_igmp_is_blocked(const struct traced_stream *stream);

/* Says which chain drops the kernel's IGMP on a link. */
struct error stages_describe_block(const struct trace_link *link);

/* Names the program that has a socket. */
struct error stages_name_program(const struct udp_socket *socket);

/* Says which other stream a socket gets. */
struct error stages_describe_shared(const struct shared_socket *shared);

/* True if the link dropped more than a stray frame while we watched. */
bool stages_link_is_dropping(const struct trace_link *link);

/* True if the stream's loss at the card may be this host's own, by the counters of its link. */
bool stages_card_may_lose(const struct traced_stream *stream);

/* Says which two senders a stream has. */
struct error stages_describe_mix(const struct sender_mix *mix);

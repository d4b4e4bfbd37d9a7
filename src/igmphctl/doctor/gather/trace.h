/* The streams that one command follows, and their links. */
#pragma once

#include "igmphctl/doctor/gather/other_flows.h"
#include "igmphctl/doctor/gather/traced_stream.h"

#define TRACE_STREAMS_MAX 65536U

/* A group that somebody has on a link. With no holders, this host only passes it on. */
struct link_membership {
    struct trace_link *link;
    uint32_t group;
    struct holders holders;
};

/* Zeroed, it is empty. It must not be moved once machine.links is open. */
struct trace {
    struct host_facts machine;
    struct trace_link **used;
    size_t used_count, used_capacity;
    struct link_membership *memberships;
    size_t membership_count, membership_capacity;
    struct kernel_source *filters; /* of the memberships */
    size_t filter_count, filter_capacity;
    struct egress *egresses; /* by group */
    size_t egress_count, egress_capacity;
    struct traced_stream *streams;
    size_t count, capacity;
    size_t redundant_count; /* further streams, which are only worth a note */
    struct other_flows others;

    struct group_set kernel_groups; /* on any link, followed or not */
    uint8_t
        served_ports[(UINT16_MAX + 1) / 8]; /* a bit for each port that a joined group reaches */
    int sockets_failure;                    /* an errno if they could not be listed, or 0 */
};

#define FOR_EACH_STREAM(each, trace) FOR_EACH (each, (trace)->streams, (trace)->count)

/* Returns the link with this name or alternative name, which it adds if need be, or NULL. */
struct trace_link *trace_link_named(struct trace *trace, const char *name);

/* Notes who has a group. It takes over the sources, also if it fails. */
int trace_add_membership(struct trace *trace, struct link_membership membership);

/* Sorts the memberships, and merges the daemon's and the kernel's of one group on one link. */
void trace_order_memberships(struct trace *trace);

/* Returns the first membership of a group, and gives their number. */
const struct link_membership *trace_memberships_of(const struct trace *trace, uint32_t group,
                                                   size_t *count);

/* Returns who has a group on the link with this index, or NULL. */
const struct holders *trace_holders_on(const struct trace *trace, uint32_t group, int index);

/* Adds the stream of a channel on a link. */
int trace_add_stream(struct trace *trace, struct trace_link *link, struct channel channel,
                     bool is_link_named);

/* Sorts the streams by link, group, source and port. The function below needs that. */
void trace_order_streams(struct trace *trace);

/* Returns the first stream of a group on a link, and gives their number. */
struct traced_stream *trace_find(const struct trace *trace, const struct trace_link *link,
                                 uint32_t group, size_t *count);

/* Moves the redundant streams behind the others. */
int trace_set_redundant_aside(struct trace *trace);

/* Notes that a group which the kernel has joined reaches a port. */
static inline void trace_serve_port(struct trace *trace, uint16_t port) {
    trace->served_ports[port / 8] |= (uint8_t)(1U << port % 8);
}

/* True if that has been noted. */
static inline bool trace_is_port_served(const struct trace *trace, uint16_t port) {
    return trace->served_ports[port / 8] >> port % 8 & 1;
}

/* Frees the contents. */
void trace_close(struct trace *trace);

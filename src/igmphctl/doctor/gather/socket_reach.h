/* Whether a datagram reaches a UDP socket, by the socket's bind and its own joins. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"
#include "igmphctl/doctor/inspect/socket_joins.h"

/* The sockets of this host, as they are at the end of the watch. */
struct socket_search {
    struct trace *trace;
    struct udp_sockets sockets; /* with their drops while we watched */
    int *borrowed;              /* for each: a descriptor, or an error */
    size_t lookups;
};

/* One socket, as a group's datagrams on one link meet it. */
struct socket_match {
    struct socket_search *search;
    const struct udp_socket *socket;
    uint32_t group;
    const struct link *link;
    const struct holders *holders; /* on that link; NULL if the group is not followed there */
    struct socket_join join;
    bool has_looked;
};

/* Lists the sockets. Their drops are counted from `before`. */
int socket_search_read(struct socket_search *search, const struct udp_sockets *before);

/* Returns a descriptor for one of the sockets, which stays the search's; or an error. */
int socket_search_borrow(struct socket_search *search, const struct udp_socket *socket);

/* Frees the contents. */
void socket_search_clear(struct socket_search *search);

/* Sets up the match of a socket with a group on the link `index`. */
struct socket_match socket_reach_match(struct socket_search *search,
                                       const struct udp_socket *socket, uint32_t group, int index);

/* Returns the socket's own join of the group on that link. */
const struct socket_join *socket_reach_join(struct socket_match *match);

/* Says how near the socket is to getting a sender's datagrams. What is not known of that is 0. */
enum socket_readiness socket_reach_judge(struct socket_match *match, uint32_t source,
                                         uint16_t source_port);

/* Does that for a flow, with the source that it has past the firewall. */
static inline enum socket_readiness socket_reach_flow(struct socket_match *match,
                                                      const struct flow *flow) {
    const struct flow *seen = flow->rewritten && flow->passed.packets > 0 ? flow->rewritten : flow;
    return socket_reach_judge(match, seen->source, seen->source_port);
}

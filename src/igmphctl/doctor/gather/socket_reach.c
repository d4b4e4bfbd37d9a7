#include "igmphctl/doctor/gather/socket_reach.h"

#define LOOKUPS_MAX 500000U /* of a socket's join; each is a system call */
#define NOT_BORROWED INT32_MIN

int socket_search_read(struct socket_search *search, const struct udp_sockets *before) {
    struct udp_sockets *sockets = &search->sockets;
    const int r = udp_sockets_read(sockets);
    if (r < 0 || !(search->borrowed = util_array(sockets->count + 1, sizeof(int))))
        return r < 0 ? r : -ENOMEM;
    for (size_t i = 0; i < sockets->count; i++) {
        const struct udp_socket *earlier = udp_sockets_find(before, sockets->all[i].inode);
        sockets->all[i].drops -= earlier ? earlier->drops : 0;
        search->borrowed[i] = NOT_BORROWED;
    }
    return 0;
}

int socket_search_borrow(struct socket_search *search, const struct udp_socket *socket) {
    int *fd = &search->borrowed[socket - search->sockets.all];
    return *fd = *fd == NOT_BORROWED ? socket_joins_borrow(socket) : *fd;
}

void socket_search_clear(struct socket_search *search) {
    for (size_t i = 0; search->borrowed && i < search->sockets.count; i++)
        util_close(&search->borrowed[i]);
    free(search->borrowed);
    udp_sockets_clear(&search->sockets);
}

struct socket_match socket_reach_match(struct socket_search *search,
                                       const struct udp_socket *socket, uint32_t group, int index) {
    const struct trace *trace = search->trace;
    return (struct socket_match){search, socket, group,
                                 links_by_index(&trace->machine.links, index),
                                 trace_holders_on(trace, group, index)};
}

const struct socket_join *socket_reach_join(struct socket_match *match) {
    if (!match->has_looked && match->search->lookups++ < LOOKUPS_MAX)
        socket_joins_read(socket_search_borrow(match->search, match->socket), match->link->index,
                          match->group, &match->join);
    match->has_looked = true;
    return &match->join;
}

/* The socket itself is asked only if the kernel's lists leave a doubt. */
static enum socket_readiness judge_join(struct socket_match *match, uint32_t source) {
    const struct holders *holders = match->holders;
    const bool has_program = !holders || holders->kernel_sockets > (holders->delivered ? 1U : 0U);
    if (match->socket->needs_own_join &&
        (!has_program || socket_reach_join(match)->mode == JOIN_NONE))
        return SOCKET_NO_MEMBER;
    if (source == 0 || (holders && !holders_program_may_refuse(holders, source)))
        return SOCKET_READY;
    if (socket_reach_join(match)->mode == JOIN_UNKNOWN)
        return SOCKET_UNSURE;
    return socket_join_refuses(&match->join, source) ? SOCKET_OTHER_SOURCE : SOCKET_READY;
}

enum socket_readiness socket_reach_judge(struct socket_match *match, uint32_t source,
                                         uint16_t source_port) {
    const struct udp_socket *socket = match->socket;
    const struct link *link = match->link;
    if (socket->address != 0 && socket->address != match->group)
        return SOCKET_OTHER_ADDRESS;
    if (!link ||
        (socket->link == 0 ? link->vrf != 0 && !match->search->trace->machine.has_sockets_for_vrfs
                           : socket->link != link->index && socket->link != link->vrf))
        return SOCKET_OTHER_LINK;
    if ((socket->peer != 0 && source != 0 && socket->peer != source) ||
        (socket->peer_port != 0 && source_port != 0 && socket->peer_port != source_port))
        return SOCKET_OTHER_PEER;
    return address_is_multicast(match->group) ? judge_join(match, source) : SOCKET_READY;
}

/* Netlink sockets on libnl, with errno returns. */
#pragma once

#include <netlink/msg.h>

#define IGMPHD_NFT_PREFIX "igmphd_" /* starts the name of the daemon's nftables table */

typedef int netlink_handler(struct nlmsghdr *header, void *context);

/* Opens a non-blocking socket. The kernel answers requests before the sending call returns. */
int netlink_open(struct nl_sock **out, int protocol);

/* Makes a netlink socket from a copy of a socket that is bound and non-blocking already. */
int netlink_adopt(struct nl_sock **out, int protocol, int fd);

/* Reads one datagram. Returns 1 if more may follow, 0 at the end of a reply, or -EAGAIN. */
int netlink_read(struct nl_sock *socket, netlink_handler *handler, void *context);

/* Reads and forgets all that is waiting. */
void netlink_discard(struct nl_sock *socket);

/* Sends a request, which it frees. NULL stands for one that memory was too short to build. */
int netlink_send(struct nl_sock *socket, struct nl_msg *request);

/* Sends a request as netlink_send() does, and reads the whole reply. */
int netlink_ask(struct nl_sock *socket, struct nl_msg *request, netlink_handler *handler,
                void *context);

/* Builds a request from its fixed header. Returns NULL if memory is short. */
struct nl_msg *netlink_request(int type, int flags, void *header, size_t size);

/* Returns an attribute inside a nested one, or NULL. `nest` may be NULL. */
struct nlattr *netlink_within(const struct nlattr *nest, int type);

/* Returns an unsigned attribute of one, two or four bytes, or 0. It may be NULL. */
uint32_t netlink_number(const struct nlattr *attribute);

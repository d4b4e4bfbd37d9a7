/* Brings the IGMP that the kernel wants to send on chosen links to us instead. */
#pragma once

#include "net/packet.h"

/* Zeroed, it diverts nothing. The sockets and the table exist only while a link is diverted. */
struct divert {
    struct nl_sock *log, *owner;
    uint16_t log_group;
    size_t links;
};

typedef void divert_receiver(void *context, int index, struct packet packet);

/* Starts diverting a link. */
int divert_add(struct divert *divert, int index);

/* Stops diverting a link that was added. */
void divert_remove(struct divert *divert, int index);

/* Returns the descriptor that becomes readable with packets, while a link is diverted. */
int divert_fd(const struct divert *divert);

/* Hands a bounded number of packets to `receiver`. Returns -ENOBUFS if some were lost. */
int divert_receive(struct divert *divert, divert_receiver *receiver, void *context);

/* Brings the IGMP that the kernel wants to send on chosen links to us instead. */
#pragma once

#include "lib/linux/packet.h"

/* The diversion ends by itself if it is not renewed, so that it cannot outlast a dead daemon. */
#define DIVERT_RENEW_MS 5000

#define DIVERT_MODULES "nf_tables, nft_log and nfnetlink_log"

/* Zeroed, it diverts nothing. The table exists only while a link is diverted. */
struct divert {
    struct nl_sock *log, *owner;
    uint16_t log_group; /* 0 until one is bound */
    bool has_table, has_old_set;
    bool is_written; /* the table has this version's rules, and exactly these links */
    int *links;
    size_t count, capacity;
};

typedef void divert_receiver(void *context, int index, struct packet packet);

/* Uses these two netfilter sockets, and takes over the links that an earlier daemon diverted. */
int divert_adopt(struct divert *divert, int log_fd, int owner_fd);

/* Starts diverting a link, unless it is diverted already. */
int divert_add(struct divert *divert, int index);

/* Has a link diverted no more, from the next divert_renew() on. Returns false if it was not. */
bool divert_remove(struct divert *divert, int index);

/*
 * Diverts exactly the links that are added, for the next 30 s. With none, it removes the table.
 * If the links are the same as before, it only sends a heartbeat on a socket of ip_sender_open().
 */
void divert_renew(struct divert *divert, int ip_fd);

/* Returns the descriptor that becomes readable with packets, after an adoption or an added link. */
int divert_fd(const struct divert *divert);

/* Hands a bounded number of packets to `receiver`. Returns -ENOBUFS if some were lost. */
int divert_receive(struct divert *divert, divert_receiver *receiver, void *context);

/* Closes our sockets. Unless the service manager holds them too, the table goes with them. */
void divert_clear(struct divert *divert);

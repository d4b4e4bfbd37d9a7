/* The packet socket of one link. The kernel adds and strips the link header. */
#pragma once

#include "lib/igmp/rules.h"
#include "lib/linux/link.h"

#include <sys/types.h>

#define PACKET_BATCH 64
#define PACKET_RECEIVE_SIZE 9216 /* a jumbo frame */

/* An IP packet, from its header on. */
struct packet {
    uint8_t *bytes;
    size_t length;
};

/* The VLAN tag that the kernel has taken out of a frame. */
struct packet_tag {
    uint16_t vlan;       /* or 0 */
    bool is_service_tag; /* of IEEE 802.1ad */
};

struct msghdr;
struct sock_fprog;

typedef void packet_receiver(void *context, struct packet packet, struct arrival arrival);

/*
 * Returns a non-blocking socket, or a negative errno. It gets the IGMP that arrives, and the IGMP
 * that anything else on this host sends, apart from version 1 and 2 reports.
 */
int packet_open(int index);

/* Opens a packet socket of the type SOCK_DGRAM or SOCK_RAW, for whatever a filter lets through. */
int packet_open_filtered(int type, int index, const struct sock_fprog *filter, int buffer_bytes);

/* Returns the tag of a frame that such a socket has received. */
struct packet_tag packet_tag_of(const struct msghdr *message);

/* Returns a socket for packet_send() that receives nothing, or a negative errno. */
int packet_open_sender(void);

/* False once the link has been deleted or has left the namespace, even if it came back. */
bool packet_is_bound(int fd);

/* Sends up to PACKET_BATCH packets to their IP destinations. Returns how many, or an errno. */
ssize_t packet_send(int fd, const struct link *link, const struct packet *packets, size_t count);

/* Hands a bounded number of waiting packets to `receiver`. Returns true if it left some. */
bool packet_receive(int fd, const struct link *link, packet_receiver *receiver, void *context);

/* Returns how many frames the kernel dropped for want of buffer since the last call. */
uint32_t packet_take_drops(int fd);

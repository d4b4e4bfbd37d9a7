/* A packet socket for whole Ethernet frames, whatever their MAC addresses and their VLAN. */
#pragma once

#include "lib/base/ethernet.h"

#include <sys/types.h>

#define ETHERNET_SOCKET_BATCH 64

typedef void ethernet_receiver(void *context, int link, const struct ethernet_frame *frame);

/*
 * Returns a non-blocking socket, or a negative errno. It gets the IGMP, and perhaps the ARP, that
 * arrives or that anything else on this host sends, on one link or with index 0 on all.
 */
int ethernet_socket_open(int index, bool with_arp);

/* Hands a bounded number of waiting frames to `receiver`. Returns true if it may have left some. */
bool ethernet_socket_receive(int fd, ethernet_receiver *receiver, void *context);

struct iovec;

/* Sends up to ETHERNET_SOCKET_BATCH frames. Returns how many, or a negative errno. */
ssize_t ethernet_socket_send(int fd, struct iovec *frames, size_t count);

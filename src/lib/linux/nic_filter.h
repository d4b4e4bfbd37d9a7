/*
 * The multicast filter of a NIC. An entry is named by the low 23 bits of its address.
 *
 * SIOCADDMULTI sets one "static" flag on an entry, beside the references that the kernel and
 * other sockets hold. The flag outlives the process. Netlink is not used, because its delete
 * takes the kernel's own entry away too.
 */
#pragma once

#include "lib/groups/group_set.h"

/* It lists the filters of all links. The kernel offers no way to ask about one link only. */
#define NIC_FILTER_FILE "/proc/net/dev_mcast"

struct nic_filter_row {
    int link;
    uint32_t entry;
    uint32_t users; /* the static flag, each kernel group, and each link above that has the entry */
    bool is_static;
};

/* Reads a line of that file. Returns false unless it is about the address of an IPv4 group. */
bool nic_filter_parse(const char *line, struct nic_filter_row *row);

/* Sets or clears the static flag of entries. `fd` is any socket. */
int nic_filter_write(int fd, int index, const struct group_set *entries, bool present);

/* Makes the link accept all multicast for as long as this packet socket asks for it. */
int nic_filter_accept_all(int packet_fd, int index, bool accept);

/* Has an Ethernet link accept the address of one group, for as long as the socket is open. */
int nic_filter_accept_group(int packet_fd, int index, uint32_t group, bool accept);

/* Makes the link promiscuous for as long as this packet socket is open. */
int nic_filter_accept_any_mac(int packet_fd, int index);

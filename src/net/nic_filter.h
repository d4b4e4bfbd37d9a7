/*
 * The multicast filter of a NIC. An entry is named by the low 23 bits of its address.
 *
 * SIOCADDMULTI sets one "static" flag on an entry, beside the references that the kernel and
 * other sockets hold. The flag outlives the process. Netlink is not used, because its delete
 * takes the kernel's own entry away too.
 */
#pragma once

#include "igmp/group_set.h"

/* Adds the static entries of a link, whoever made them, to an empty set. */
int nic_filter_read(int index, struct group_set *entries);

/* Sets or clears the static flag of entries. `fd` is any socket. */
int nic_filter_write(int fd, int index, const struct group_set *entries, bool present);

/* Makes the link accept all multicast for as long as this packet socket asks for it. */
int nic_filter_accept_all(int packet_fd, int index, bool accept);

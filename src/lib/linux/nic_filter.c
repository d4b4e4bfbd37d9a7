#include "lib/linux/nic_filter.h"

#include "lib/groups/address.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/ioctl.h>

/* A line is: index, name, references, static flag, address in hex. */
bool nic_filter_parse(const char *line, struct nic_filter_row *row) {
    const char *address = strrchr(line, ' ');
    if (!address || strlen(address) != 14 || strncmp(address, " 01005e", 7) != 0)
        return false;
    char *rest;
    row->link = (int)strtol(line, &rest, 10);
    rest += strspn(rest, " ");
    row->users = (uint32_t)strtoul(rest + strcspn(rest, " "), &rest, 10);
    row->is_static = strtoul(rest, NULL, 10) != 0;
    row->entry = (uint32_t)strtoul(address + 7, NULL, 16);
    return row->entry <= GROUP_MAC_MASK;
}

int nic_filter_write(int fd, int index, const struct group_set *entries, bool present) {
    /* The ioctl goes by name, and the name we last heard of may be another link's by now. */
    struct ifreq request = {.ifr_ifindex = index};
    if (entries->count > 0 && ioctl(fd, SIOCGIFNAME, &request) < 0)
        return -errno;
    for (size_t i = 0; i < entries->count; i++) {
        for (uint32_t entry = entries->ranges[i].first; entry <= entries->ranges[i].last; entry++) {
            request.ifr_hwaddr.sa_family = AF_UNSPEC;
            address_to_mac(entry, (uint8_t *)request.ifr_hwaddr.sa_data);
            if (ioctl(fd, present ? SIOCADDMULTI : SIOCDELMULTI, &request) < 0 && errno != ENOENT)
                return -errno;
        }
    }
    return 0;
}

static int set_membership(int packet_fd, const struct packet_mreq *request, bool accept) {
    const int option = accept ? PACKET_ADD_MEMBERSHIP : PACKET_DROP_MEMBERSHIP;
    return setsockopt(packet_fd, SOL_PACKET, option, request, sizeof(*request)) < 0 ? -errno : 0;
}

int nic_filter_accept_all(int packet_fd, int index, bool accept) {
    return set_membership(packet_fd, &(struct packet_mreq){index, PACKET_MR_ALLMULTI}, accept);
}

int nic_filter_accept_group(int packet_fd, int index, uint32_t group, bool accept) {
    struct packet_mreq request = {index, PACKET_MR_MULTICAST, ETH_ALEN};
    address_to_mac(group, request.mr_address);
    return set_membership(packet_fd, &request, accept);
}

int nic_filter_accept_any_mac(int packet_fd, int index) {
    return set_membership(packet_fd, &(struct packet_mreq){index, PACKET_MR_PROMISC}, true);
}

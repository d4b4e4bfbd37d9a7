#include "igmphctl/doctor/inspect/link_drops.h"

#include "lib/linux/netlink.h"

#include <linux/if_link.h>
#include <linux/rtnetlink.h>

static int on_statistics(struct nlmsghdr *header, void *context) {
    struct rtnl_link_stats64 counts = {0};
    nla_memcpy(&counts, nlmsg_find_attr(header, sizeof(struct if_stats_msg), IFLA_STATS_LINK_64),
               sizeof(counts));
    *(struct link_drops *)context = (struct link_drops){
        counts.rx_dropped + counts.rx_over_errors + counts.rx_length_errors,
        counts.rx_length_errors, counts.rx_missed_errors + counts.rx_fifo_errors};
    return 0;
}

struct link_drops link_drops_read(struct links *links, int index) {
    struct if_stats_msg header = {.ifindex = (uint32_t)index,
                                  .filter_mask = IFLA_STATS_FILTER_BIT(IFLA_STATS_LINK_64)};
    struct link_drops drops = {0};
    netlink_ask(links->requests, netlink_request(RTM_GETSTATS, 0, &header, sizeof(header)),
                on_statistics, &drops);
    return drops;
}

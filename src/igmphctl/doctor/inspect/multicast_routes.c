#include "igmphctl/doctor/inspect/multicast_routes.h"

#include "lib/linux/netlink.h"
#include "lib/linux/sysctl.h"

struct route_dump {
    multicast_route_handler *handler;
    void *context;
};

static struct nlattr *find(struct nlmsghdr *header, int type) {
    return nlmsg_find_attr(header, sizeof(struct rtmsg), type);
}

static int on_route(struct nlmsghdr *header, void *context) {
    const struct route_dump *dump = context;
    const struct rtmsg *about = nlmsg_data(header);
    const struct nlattr *ways = find(header, RTA_MULTIPATH);
    if (about->rtm_family != RTNL_FAMILY_IPMR || !ways)
        return 0;
    struct multicast_route route = {.in = (int)netlink_number(find(header, RTA_IIF)),
                                    .group = ntohl(netlink_number(find(header, RTA_DST))),
                                    .source = ntohl(netlink_number(find(header, RTA_SRC)))};
    const struct rtnexthop *all = nla_data(ways);
    int r = 0;
    for (size_t i = 0; r == 0 && route.source != 0 && i < (size_t)nla_len(ways) / sizeof(*all);
         i++) {
        route.out = all[i].rtnh_ifindex;
        route.threshold = all[i].rtnh_hops;
        r = route.out == route.in ? 0 : dump->handler(dump->context, &route);
    }
    return r;
}

/* A kernel that cannot route multicast would answer with all its other routes. */
int multicast_routes_list(struct links *links, multicast_route_handler *handler, void *context) {
    struct rtmsg header = {.rtm_family = RTNL_FAMILY_IPMR};
    if (sysctl_of_link("all", "mc_forwarding", 0) == 0)
        return 0;
    return netlink_ask(links->requests,
                       netlink_request(RTM_GETROUTE, NLM_F_DUMP, &header, sizeof(header)), on_route,
                       &(struct route_dump){handler, context});
}

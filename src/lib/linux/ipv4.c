#include "lib/linux/ipv4.h"

#include "lib/linux/netlink.h"

struct address_search {
    int index;
    struct link_addresses *found;
};

static uint32_t address_in(struct nlmsghdr *header, int type) {
    return ntohl(netlink_number(nlmsg_find_attr(header, sizeof(struct ifaddrmsg), type)));
}

static int on_dumped_address(struct nlmsghdr *header, void *context) {
    const struct address_search *search = context;
    struct link_addresses *found = search->found;
    const struct ifaddrmsg *about = nlmsg_data(header);
    const uint32_t local = address_in(header, IFA_LOCAL);
    if (local == 0 || (int)about->ifa_index != search->index || about->ifa_scope > RT_SCOPE_LINK ||
        IN_MULTICAST(local))
        return 0;
    if (found->primary == 0 && !(about->ifa_flags & IFA_F_SECONDARY))
        found->primary = local;
    found->has_wanted |= local == found->wanted;
    /* The prefix goes with IFA_ADDRESS, which on a point-to-point link is the peer's. */
    const uint64_t apart = address_in(header, IFA_ADDRESS) ^ found->neighbour;
    if (apart >> (32 - MIN(about->ifa_prefixlen, 32)) == 0 &&
        (found->near == 0 || local == found->wanted))
        found->near = local;
    return 0;
}

int ipv4_addresses(struct links *links, int index, struct link_addresses *addresses) {
    struct ifaddrmsg header = {.ifa_family = AF_INET, .ifa_index = (uint32_t)index};
    const int r = netlink_ask(links->requests,
                              netlink_request(RTM_GETADDR, NLM_F_DUMP, &header, sizeof(header)),
                              on_dumped_address, &(struct address_search){index, addresses});
    return r == -ENODEV ? 0 : r;
}

struct address_listing {
    address_handler *handler;
    void *context;
};

static int on_listed_address(struct nlmsghdr *header, void *context) {
    const struct address_listing *listing = context;
    listing->handler(listing->context, address_in(header, IFA_LOCAL));
    return 0;
}

int ipv4_list_addresses(struct links *links, address_handler *handler, void *context) {
    struct ifaddrmsg header = {.ifa_family = AF_INET};
    return netlink_ask(links->requests,
                       netlink_request(RTM_GETADDR, NLM_F_DUMP, &header, sizeof(header)),
                       on_listed_address, &(struct address_listing){handler, context});
}

static int on_route(struct nlmsghdr *header, void *index) {
    const struct nlattr *link = nlmsg_find_attr(header, sizeof(struct rtmsg), RTA_OIF);
    if (link)
        *(int *)index = (int)nla_get_u32(link);
    return 0;
}

int ipv4_route(struct links *links, uint32_t address, int vrf) {
    struct rtmsg header = {.rtm_family = AF_INET, .rtm_dst_len = 32};
    struct nl_msg *request = netlink_request(RTM_GETROUTE, 0, &header, sizeof(header));
    int index = 0;
    if (request)
        nla_put_u32(request, RTA_DST, htonl(address));
    if (request && vrf != 0)
        nla_put_u32(request, RTA_OIF, (uint32_t)vrf);
    return netlink_ask(links->requests, request, on_route, &index) < 0 ? 0 : index;
}

struct edge_listing {
    int (*handler)(void *context, uint32_t group);
    void *context;
};

/* A policy rule has its destination in the same places as a route. */
static int on_destination(struct nlmsghdr *header, void *context) {
    const struct edge_listing *listing = context;
    const struct rtmsg *about = nlmsg_data(header);
    const uint32_t first = ntohl(netlink_number(nlmsg_find_attr(header, sizeof(*about), RTA_DST)));
    if (!IN_MULTICAST(first))
        return 0;
    const uint32_t after = first + (uint32_t)(UINT64_C(1) << (32 - MIN(about->rtm_dst_len, 32)));
    const int r = listing->handler(listing->context, first);
    return r < 0 || !IN_MULTICAST(after) ? r : listing->handler(listing->context, after);
}

int ipv4_list_route_edges(struct links *links, int (*handler)(void *context, uint32_t group),
                          void *context) {
    struct rtmsg header = {.rtm_family = AF_INET};
    struct edge_listing listing = {handler, context};
    int r = netlink_ask(links->requests,
                        netlink_request(RTM_GETROUTE, NLM_F_DUMP, &header, sizeof(header)),
                        on_destination, &listing);
    if (r == 0)
        r = netlink_ask(links->requests,
                        netlink_request(RTM_GETRULE, NLM_F_DUMP, &header, sizeof(header)),
                        on_destination, &listing);
    return r == -EOPNOTSUPP || r == -EAFNOSUPPORT ? 0 : r; /* a kernel may have no rules */
}

/*
 * With a multicast router on this host, a plain lookup goes on to that router. It would take the
 * question for a datagram, and the answer would be EMSGSIZE, or come late. Asking for the entry of
 * the unicast table ends the lookup before that, with EHOSTUNREACH.
 */
bool ipv4_refuses(struct links *links, int index, uint32_t source, uint32_t group) {
    struct rtmsg header = {
        .rtm_family = AF_INET, .rtm_dst_len = 32, .rtm_src_len = 32, .rtm_flags = RTM_F_FIB_MATCH};
    struct nl_msg *request = netlink_request(RTM_GETROUTE, 0, &header, sizeof(header));
    if (request) {
        nla_put_u32(request, RTA_DST, htonl(group));
        nla_put_u32(request, RTA_SRC, htonl(source));
        nla_put_u32(request, RTA_IIF, (uint32_t)index);
    }
    const int r = netlink_ask(links->requests, request, NULL, NULL);
    return r == -EINVAL || r == -EXDEV;
}

#include "igmphctl/doctor/inspect/bridge_members.h"

#include "lib/linux/netlink.h"

#include <linux/if_bridge.h>
#include <linux/if_ether.h>

struct mdb_dump {
    bridge_member_handler *handler;
    void *context;
    int *routers; /* ports */
    size_t router_count, router_capacity;
};

static struct nlattr *find(struct nlmsghdr *header, int type) {
    return nlmsg_find_attr(header, sizeof(struct br_port_msg), type);
}

static int on_routers(struct nlmsghdr *header, void *context) {
    struct mdb_dump *mdb = context;
    const struct nlattr *routers = find(header, MDBA_ROUTER);
    struct nlattr *port;
    int left;
    if (!routers)
        return 0;
    nla_for_each_nested (port, routers, left) {
        if (ARRAY_APPEND(mdb->routers, mdb->router_count, mdb->router_capacity,
                         (int)nla_get_u32(port)) < 0)
            return -ENOMEM;
    }
    return 0;
}

static bool leads_to_router(const struct mdb_dump *mdb, int port) {
    size_t i = 0;
    while (i < mdb->router_count && mdb->routers[i] != port)
        i++;
    return i < mdb->router_count;
}

/* A port that takes only some sources has an entry for each, beside that of the group. */
static int hand_over(const struct mdb_dump *mdb, int bridge, const struct nlattr *info) {
    struct br_mdb_entry entry = {0};
    const int size = (int)sizeof(entry);
    if (nla_len(info) < size)
        return 0;
    nla_memcpy(&entry, info, sizeof(entry));
    const struct nlattr *rest = (const void *)((const char *)nla_data(info) + size);
    const struct nlattr *mode = nla_find(rest, nla_len(info) - size, MDBA_MDB_EATTR_GROUP_MODE);
    const struct bridge_member member = {
        bridge, (int)entry.ifindex, ntohl(entry.addr.u.ip4),
        ntohl(netlink_number(nla_find(rest, nla_len(info) - size, MDBA_MDB_EATTR_SOURCE)))};
    if (entry.addr.proto != htons(ETH_P_IP) || entry.flags & MDB_FLAGS_BLOCKED ||
        member.port == bridge || leads_to_router(mdb, member.port) ||
        (member.source == 0 && mode && netlink_number(mode) == MCAST_INCLUDE))
        return 0;
    return mdb->handler(mdb->context, &member);
}

static int on_groups(struct nlmsghdr *header, void *mdb) {
    const struct br_port_msg *about = nlmsg_data(header);
    const struct nlattr *groups = find(header, MDBA_MDB);
    struct nlattr *group;
    struct nlattr *info;
    int groups_left;
    int left;
    int r = 0;
    if (!groups)
        return 0;
    nla_for_each_nested (group, groups, groups_left) {
        nla_for_each_nested (info, group, left) {
            r = r < 0 ? r : hand_over(mdb, (int)about->ifindex, info);
        }
    }
    return r;
}

static int dump(struct links *links, netlink_handler *handler, struct mdb_dump *mdb) {
    struct br_port_msg header = {.family = AF_BRIDGE};
    return netlink_ask(links->requests,
                       netlink_request(RTM_GETMDB, NLM_F_DUMP, &header, sizeof(header)), handler,
                       mdb);
}

/* A bridge tells of its routers only after its groups, so it is asked twice. */
int bridge_members_list(struct links *links, bridge_member_handler *handler, void *context) {
    struct mdb_dump mdb = {handler, context};
    int r = dump(links, on_routers, &mdb);
    if (r == 0)
        r = dump(links, on_groups, &mdb);
    free(mdb.routers);
    return r == -EOPNOTSUPP ? 0 : r; /* the kernel has no bridges */
}

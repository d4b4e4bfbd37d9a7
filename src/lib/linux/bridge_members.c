#include "lib/linux/bridge_members.h"

#include "lib/linux/netlink.h"

#include <linux/if_bridge.h>
#include <linux/if_ether.h>

struct mdb_dump {
    struct bridge_member *members, *routers; /* a router has only its bridge and its port */
    size_t count, capacity, router_count, router_capacity;
};

static struct nlattr *find(struct nlmsghdr *header, int type) {
    return nlmsg_find_attr(header, sizeof(struct br_port_msg), type);
}

static int add_routers(struct mdb_dump *mdb, int bridge, const struct nlattr *routers) {
    struct nlattr *port;
    int left;
    nla_for_each_nested (port, routers, left) {
        if (ARRAY_APPEND(mdb->routers, mdb->router_count, mdb->router_capacity,
                         (struct bridge_member){bridge, (int)nla_get_u32(port)}) < 0)
            return -ENOMEM;
    }
    return 0;
}

/* A port that takes only some sources has an entry for each, beside that of the group. */
static int add_member(struct mdb_dump *mdb, int bridge, const struct nlattr *info) {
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
        member.port == bridge ||
        (member.source == 0 && mode && netlink_number(mode) == MCAST_INCLUDE))
        return 0;
    return ARRAY_APPEND(mdb->members, mdb->count, mdb->capacity, member);
}

static int add_members(struct mdb_dump *mdb, int bridge, const struct nlattr *groups) {
    struct nlattr *group;
    struct nlattr *info;
    int groups_left;
    int left;
    int r = 0;
    nla_for_each_nested (group, groups, groups_left) {
        nla_for_each_nested (info, group, left) {
            r = r < 0 ? r : add_member(mdb, bridge, info);
        }
    }
    return r;
}

static int on_message(struct nlmsghdr *header, void *mdb) {
    const int bridge = (int)((const struct br_port_msg *)nlmsg_data(header))->ifindex;
    const struct nlattr *groups = find(header, MDBA_MDB);
    const struct nlattr *routers = find(header, MDBA_ROUTER);
    const int r = groups ? add_members(mdb, bridge, groups) : 0;
    return r == 0 && routers ? add_routers(mdb, bridge, routers) : r;
}

/* A bridge tells of its routers only after its groups, so nothing is handed over before the end. */
int bridge_members_list(struct links *links, bridge_member_handler *handler, void *context) {
    struct mdb_dump mdb = {0};
    struct br_port_msg header = {.family = AF_BRIDGE};
    int r = netlink_ask(links->requests,
                        netlink_request(RTM_GETMDB, NLM_F_DUMP, &header, sizeof(header)),
                        on_message, &mdb);
    FOR_EACH (member, mdb.members, mdb.count) {
        FOR_EACH (router, mdb.routers, mdb.router_count) {
            member->leads_to_router |= router->port == member->port;
            member->router_ports += router->bridge == member->bridge;
        }
        r = r < 0 ? r : handler(context, member);
    }
    free(mdb.members);
    free(mdb.routers);
    return r == -EOPNOTSUPP ? 0 : r; /* the kernel has no bridges */
}

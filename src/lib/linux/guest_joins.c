#include "lib/linux/guest_joins.h"

#include "lib/groups/address.h"
#include "lib/linux/bridge_members.h"
#include "lib/linux/kernel_groups.h"
#include "lib/linux/nic_filter.h"
#include "lib/linux/proc_file.h"

/* Who has one MAC address on one link. */
struct mac_users {
    int link;
    uint32_t entry;
    int all, own;        /* users of the link's filter, and those of them that are this host's */
    bool is_behind_port; /* of the link, which is a bridge */
};

static int compare_places(const void *a, const void *b) {
    const struct mac_users *x = a;
    const struct mac_users *y = b;
    return x->link != y->link ? COMPARE(x->link, y->link) : COMPARE(x->entry, y->entry);
}

static void add_users(struct guest_joins *guests, struct mac_users users) {
    guests->failed |= ARRAY_APPEND(guests->macs, guests->count, guests->capacity, users) < 0;
}

void guest_joins_note_own(struct guest_joins *guests, int link, uint32_t group) {
    guests->failed |=
        group_set_add_range(&guests->own, (struct group_range){group, group, (uint32_t)link}) < 0;
}

/* A VLAN uses the filter of its parent too, but a switch keeps its groups apart. */
void guest_joins_read_filter(void *context, const char *line) {
    struct guest_joins *guests = context;
    struct nic_filter_row row;
    if (!nic_filter_parse(line, &row))
        return;
    if (row.link != guests->link) {
        const struct link *link = links_by_index(guests->links, row.link);
        guests->link = row.link;
        guests->vlan_parent = link && link->vlan != 0 && link->flags & IFF_UP ? link->parent : 0;
    }
    add_users(guests, (struct mac_users){row.link, row.entry, (int)row.users, row.is_static});
    if (guests->vlan_parent != 0)
        add_users(guests, (struct mac_users){guests->vlan_parent, row.entry, -1});
}

/* The members behind the uplink are the switch's other hosts, whom our leave does not harm. */
static bool is_on_uplink(const struct links *links, const struct bridge_member *member) {
    if (member->router_ports > 0)
        return member->leads_to_router && member->router_ports == 1;
    FOR_EACH (link, links->all, links->count)
        if (link->master == member->bridge && link->index != member->port)
            return false;
    return true;
}

static int on_member(void *context, const struct bridge_member *member) {
    struct guest_joins *guests = context;
    if (!is_on_uplink(guests->links, member))
        add_users(guests, (struct mac_users){member->bridge, member->group & GROUP_MAC_MASK,
                                             .is_behind_port = true});
    return 0;
}

static void merge_users(struct guest_joins *guests) {
    size_t kept = 0;
    util_sort(guests->macs, guests->count, sizeof(*guests->macs), compare_places);
    FOR_EACH (users, guests->macs, guests->count) {
        if (kept == 0 || compare_places(&guests->macs[kept - 1], users) != 0) {
            guests->macs[kept++] = *users;
            continue;
        }
        guests->macs[kept - 1].all += users->all;
        guests->macs[kept - 1].own += users->own;
        guests->macs[kept - 1].is_behind_port |= users->is_behind_port;
    }
    guests->count = kept;
}

void guest_joins_finish(struct guest_joins *guests) {
    group_set_normalise(&guests->own); /* since a file that changes can list a group twice */
    FOR_EACH (range, guests->own.ranges, guests->own.count)
        for (uint32_t group = range->first; group <= range->last; group++)
            add_users(guests,
                      (struct mac_users){(int)range->source, group & GROUP_MAC_MASK, .own = 1});
    group_set_clear(&guests->own);
    bool has_bridge = false;
    FOR_EACH (link, guests->links->all, guests->links->count)
        has_bridge |= link->role == ROLE_BRIDGE;
    guests->failed |= has_bridge && bridge_members_list(guests->links, on_member, guests) < 0;
    merge_users(guests);
}

struct own_group_rows {
    struct guest_joins *guests;
    struct kernel_group row;
};

static void read_own_group(void *context, const char *line) {
    struct own_group_rows *rows = context;
    if (kernel_group_parse(&rows->row, line))
        guest_joins_note_own(rows->guests, rows->row.link, rows->row.group);
}

void guest_joins_read(struct guest_joins *guests) {
    guest_joins_clear(guests);
    if (proc_file_read(KERNEL_GROUPS_FILE, read_own_group, &(struct own_group_rows){guests}) < 0 ||
        proc_file_read(NIC_FILTER_FILE, guest_joins_read_filter, guests) < 0)
        guests->failed = true;
    guest_joins_finish(guests);
}

static struct mac_users users_of(const struct guest_joins *guests, int link, uint32_t group) {
    const struct mac_users none = {link, group & GROUP_MAC_MASK};
    const struct mac_users *found = guests->count > 0 ? bsearch(&none, guests->macs, guests->count,
                                                                sizeof(none), compare_places)
                                                      : NULL;
    return found ? *found : none;
}

/* If our link is a macvlan itself, then its parent and its siblings are on our port too. */
bool guest_joins_want(const struct guest_joins *guests, const struct link *link, uint32_t group) {
    bool is_same_vlan = true;
    int ours = 0; /* users that the link above accounts for */
    for (int depth = 0; link && depth < LINKS_STACKED_MAX; depth++) {
        const struct mac_users users = users_of(guests, link->index, group);
        if (users.is_behind_port || (is_same_vlan && users.all > (depth == 0 ? users.own : ours)))
            return true;
        ours = users.all > 0;
        is_same_vlan &= link->role == ROLE_CLEAR;
        link = link->parent != 0 ? links_by_index(guests->links, link->parent) : NULL;
    }
    return guests->failed;
}

void guest_joins_clear(struct guest_joins *guests) {
    group_set_clear(&guests->own);
    free(guests->macs);
    *guests = (struct guest_joins){guests->links};
}

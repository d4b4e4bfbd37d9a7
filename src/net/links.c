#include "net/links.h"

#include "net/netlink.h"
#include "net/socket.h"

#include <errno.h>
#include <netlink/route/addr.h>
#include <string.h>

enum {
    EVENTS_PER_DISPATCH = 256,
    DUMP_TRIES = 8,
};

static size_t position_of(const struct links *links, int index) {
    size_t position = 0;
    while (position < links->count && links->all[position].index != index)
        position++;
    return position;
}

const struct link *links_by_index(const struct links *links, int index) {
    const size_t position = position_of(links, index);
    return position < links->count ? &links->all[position] : NULL;
}

const struct link *links_by_name(const struct links *links, const char *name) {
    for (size_t i = 0; i < links->count; i++)
        if (strcmp(links->all[i].name, name) == 0)
            return &links->all[i];
    return NULL;
}

static int store(struct links *links, size_t position, const struct link *link) {
    struct link *all = util_grow(links->all, &links->capacity, position + 1, sizeof(*all));
    if (!all)
        return -ENOMEM;
    links->all = all;
    links->all[position] = *link;
    links->count = MAX(links->count, position + 1);
    return 0;
}

static int on_dumped_link(struct nlmsghdr *header, void *context) {
    struct links *links = context;
    struct link link;
    bool notice;
    links->stale |= (header->nlmsg_flags & NLM_F_DUMP_INTR) != 0;
    const int r = link_parse(header, &link, &notice);
    return r == -ENOMSG ? 0 : r < 0 ? r : store(links, position_of(links, link.index), &link);
}

/* Keeps the old table unless the new one is whole. */
static int read_all(struct links *links) {
    struct links fresh = {.stale = true};
    int r = 0;
    for (int tries = 0; tries < DUMP_TRIES && r == 0 && fresh.stale; tries++) {
        netlink_discard(links->events);
        fresh.count = 0;
        fresh.stale = false;
        struct ifinfomsg header = {0};
        r = netlink_ask(links->requests,
                        netlink_request(RTM_GETLINK, NLM_F_DUMP, &header, sizeof(header)),
                        on_dumped_link, &fresh);
    }
    if (r < 0) {
        free(fresh.all);
        return r;
    }
    /* If every dump met a change, the events since the last began fill in what it missed. */
    free(links->all);
    links->all = fresh.all;
    links->count = fresh.count;
    links->capacity = fresh.capacity;
    links->stale = false;
    return 0;
}

static int on_link_event(struct links *links, struct nlmsghdr *header) {
    struct link link;
    bool notice;
    int r = link_parse(header, &link, &notice);
    if (r < 0)
        return r == -ENOMSG ? 0 : r;
    const size_t position = position_of(links, link.index);
    const bool known = position < links->count;
    const struct link before = known ? links->all[position] : link;
    const bool gone = header->nlmsg_type == RTM_DELLINK;
    if (!gone)
        r = store(links, position, &link);
    else if (known)
        memmove(links->all + position, links->all + position + 1,
                (--links->count - position) * sizeof(link));
    if (r == 0 && (known || !gone))
        links->observer.link_changed(links->observer.context, known ? &before : NULL,
                                     gone ? NULL : &link, notice);
    return r;
}

static int on_event(struct nlmsghdr *header, void *context) {
    struct links *links = context;
    if (header->nlmsg_type == RTM_NEWLINK || header->nlmsg_type == RTM_DELLINK)
        return on_link_event(links, header);
    if ((header->nlmsg_type == RTM_NEWADDR || header->nlmsg_type == RTM_DELADDR) &&
        nlmsg_valid_hdr(header, sizeof(struct ifaddrmsg))) {
        const struct ifaddrmsg *address = nlmsg_data(header);
        if (!(address->ifa_flags & IFA_F_SECONDARY))
            links->observer.address_changed(links->observer.context, (int)address->ifa_index);
    }
    return 0;
}

int links_dispatch(struct links *links) {
    for (int i = 0; i < EVENTS_PER_DISPATCH && !links->stale; i++) {
        const int r = netlink_read(links->events, on_event, links);
        if (r == -EAGAIN)
            return 0;
        links->stale = r < 0;
    }
    if (!links->stale)
        return 0;
    const int r = read_all(links);
    if (r == 0)
        links->observer.reread(links->observer.context);
    return r;
}

int links_open(struct links *links, const struct links_observer *observer) {
    *links = (struct links){.observer = *observer};
    int r = netlink_open(&links->events, NETLINK_ROUTE);
    if (r == 0)
        r = netlink_open(&links->requests, NETLINK_ROUTE);
    if (r < 0)
        return r;
    if (nl_socket_add_memberships(links->events, RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, 0) < 0)
        return -EIO;
    socket_grow_receive_buffer(links_fd(links), 1 << 20);
    /* Lets the kernel filter address dumps by link. Without it they are filtered here. */
    socket_set(nl_socket_get_fd(links->requests), SOL_NETLINK, NETLINK_GET_STRICT_CHK, 1);
    return read_all(links);
}

void links_close(struct links *links) {
    nl_socket_free(links->events);
    nl_socket_free(links->requests);
    free(links->all);
    *links = (struct links){0};
}

int links_fd(const struct links *links) {
    return nl_socket_get_fd(links->events);
}

struct address_search {
    int index;
    uint32_t address;
};

/* The first primary address that is valid on the link: the one the kernel itself would use. */
static int on_dumped_address(struct nlmsghdr *header, void *context) {
    struct address_search *search = context;
    const struct ifaddrmsg *address = nlmsg_data(header);
    const struct nlattr *local = nlmsg_find_attr(header, sizeof(*address), IFA_LOCAL);
    if (search->address == 0 && local && (int)address->ifa_index == search->index &&
        !(address->ifa_flags & IFA_F_SECONDARY) && address->ifa_scope <= RT_SCOPE_LINK &&
        !IN_MULTICAST(ntohl(nla_get_u32(local))))
        search->address = ntohl(nla_get_u32(local));
    return 0;
}

int links_primary_address(struct links *links, int index, uint32_t *address) {
    struct ifaddrmsg header = {.ifa_family = AF_INET, .ifa_index = (uint32_t)index};
    struct address_search search = {index, 0};
    const int r = netlink_ask(links->requests,
                              netlink_request(RTM_GETADDR, NLM_F_DUMP, &header, sizeof(header)),
                              on_dumped_address, &search);
    *address = search.address;
    return r == -ENODEV ? 0 : r;
}

static int on_route(struct nlmsghdr *header, void *index) {
    const struct nlattr *link = nlmsg_find_attr(header, sizeof(struct rtmsg), RTA_OIF);
    if (link)
        *(int *)index = (int)nla_get_u32(link);
    return 0;
}

int links_route(struct links *links, uint32_t address) {
    struct rtmsg header = {.rtm_family = AF_INET, .rtm_dst_len = 32};
    struct nl_msg *request = netlink_request(RTM_GETROUTE, 0, &header, sizeof(header));
    int index = 0;
    if (request)
        nla_put_u32(request, RTA_DST, htonl(address));
    return netlink_ask(links->requests, request, on_route, &index) < 0 ? 0 : index;
}

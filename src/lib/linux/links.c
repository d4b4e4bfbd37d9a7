#include "lib/linux/links.h"

#include "lib/linux/netlink.h"
#include "lib/linux/socket.h"

#include <linux/netconf.h>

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

const struct link *links_by_alternative(const struct links *links, const char *name) {
    for (size_t i = 0; i < links->count; i++)
        if (link_alternatives_have(links->all[i].alternatives, name))
            return &links->all[i];
    return NULL;
}

static int store(struct links *links, size_t position, const struct link *link) {
    if (ARRAY_RESERVE(links->all, links->capacity, position + 1) < 0)
        return -ENOMEM;
    links->all[position] = *link;
    links->count = MAX(links->count, position + 1);
    return 0;
}

static int on_dumped_link(struct nlmsghdr *header, void *context) {
    struct links *links = context;
    struct link link;
    enum link_notice notice;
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

/* With a spanning tree, a port forwards only long after it has got its carrier. */
static int read_port_event(const struct links *links, struct nlmsghdr *header, struct link *link,
                           enum link_notice *notice) {
    int index;
    bool forwards;
    const struct link *known =
        link_parse_port(header, &index, &forwards) ? links_by_index(links, index) : NULL;
    if (!known || known->forwards == forwards)
        return -ENOMSG;
    *link = *known;
    link->forwards = forwards;
    *notice = NOTICE_NONE;
    header->nlmsg_type = RTM_NEWLINK; /* the port has gone from its bridge at most */
    return 0;
}

static int on_link_event(struct links *links, struct nlmsghdr *header) {
    struct link link;
    enum link_notice notice;
    int r = link_parse(header, &link, &notice);
    const bool is_port_event = r == -ENOMSG;
    if (is_port_event)
        r = read_port_event(links, header, &link, &notice);
    if (r < 0)
        return r == -ENOMSG ? 0 : r;
    const size_t position = position_of(links, link.index);
    const bool known = position < links->count;
    const struct link before = known ? links->all[position] : link;
    if (!is_port_event)
        link.forwards = link_is_up(&link) && before.forwards;
    const bool gone = header->nlmsg_type == RTM_DELLINK;
    if (!gone)
        r = store(links, position, &link);
    else if (known)
        ARRAY_REMOVE(links->all, links->count, position);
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
        links->observer.ip_changed(links->observer.context, (int)address->ifa_index);
    }
    if (header->nlmsg_type == RTM_NEWNETCONF &&
        nlmsg_find_attr(header, sizeof(struct netconfmsg), NETCONFA_MC_FORWARDING)) {
        const struct nlattr *index =
            nlmsg_find_attr(header, sizeof(struct netconfmsg), NETCONFA_IFINDEX);
        if (index)
            links->observer.ip_changed(links->observer.context, nla_get_s32(index));
    }
    return 0;
}

int links_dispatch(struct links *links) {
    for (int i = 0; i < EVENTS_PER_DISPATCH && !links->stale; i++) {
        const int r = netlink_read(links->events, on_event, links);
        if (r == -EAGAIN)
            return 0;
        links->stale = r < 0 && r != -ENODEV; /* which answers links_ask_about() */
    }
    if (!links->stale)
        return 0;
    const int r = read_all(links);
    if (r == 0)
        links->observer.reread(links->observer.context);
    return r;
}

const struct link *links_only_usable(const struct links *links) {
    const struct link *first = NULL;
    size_t usable = 0;
    FOR_EACH (link, links->all, links->count)
        if (link_is_usable(link) && usable++ == 0)
            first = link;
    return usable == 1 ? first : NULL;
}

void links_ask_about(struct links *links, const char *alternative) {
    struct ifinfomsg header = {0};
    struct nl_msg *request = netlink_request(RTM_GETLINK, 0, &header, sizeof(header));
    if (request)
        nla_put_string(request, IFLA_ALT_IFNAME, alternative);
    /* The answer is taken as an event, since the observer may ask questions of its own. */
    if (netlink_send(links->events, request) == 0)
        links_dispatch(links);
}

int links_open(struct links *links, const struct links_observer *observer) {
    *links = (struct links){.observer = observer ? *observer : (struct links_observer){0}};
    int r = netlink_open(&links->events, NETLINK_ROUTE);
    if (r == 0)
        r = netlink_open(&links->requests, NETLINK_ROUTE);
    if (r < 0)
        return r;
    if (nl_socket_add_memberships(links->events, RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR,
                                  RTNLGRP_IPV4_NETCONF, 0) < 0)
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

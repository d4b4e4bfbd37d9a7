#include "net/divert.h"

#include "net/netlink.h"
#include "net/ruleset.h"
#include "net/socket.h"

#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_log.h>
#include <netlink/netfilter/log.h>

enum {
    FIRST_LOG_GROUP = 61112,
    LOG_GROUPS_TRIED = 64,
    DATAGRAMS_PER_CALL = 64,
};

static int bind_log_group(struct divert *divert) {
    struct nfnl_log *log = nfnl_log_alloc();
    if (!log)
        return -ENOMEM;
    nfnl_log_set_copy_mode(log, NFNL_LOG_COPY_PACKET);
    nfnl_log_set_copy_range(log, UINT16_MAX);
    /* Under a version 2 querier each group is a packet. Batches of 10 ms let a burst fit. */
    nfnl_log_set_flush_timeout(log, 1);
    int r = -EPERM; /* the kernel's answer for a group that another program has bound */
    for (int i = 0; i < LOG_GROUPS_TRIED && (r == -EPERM || r == -EBUSY); i++) {
        struct nl_msg *request = NULL;
        divert->log_group = (uint16_t)(FIRST_LOG_GROUP + i);
        nfnl_log_set_group(log, divert->log_group);
        nfnl_log_build_create_request(log, &request);
        r = netlink_ask(divert->log, request, NULL, NULL);
    }
    nfnl_log_put(log);
    return r;
}

static int start(struct divert *divert) {
    int r = netlink_open(&divert->log, NETLINK_NETFILTER);
    if (r < 0)
        return r;
    socket_grow_receive_buffer(divert_fd(divert), 4 << 20);
    r = netlink_open(&divert->owner, NETLINK_NETFILTER);
    if (r == 0)
        r = bind_log_group(divert);
    return r < 0 ? r : ruleset_create(divert->owner, divert->log_group);
}

static void stop(struct divert *divert) {
    nl_socket_free(divert->owner);
    nl_socket_free(divert->log);
    *divert = (struct divert){0};
}

int divert_add(struct divert *divert, int index) {
    int r = divert->links == 0 ? start(divert) : 0;
    if (r == 0)
        r = ruleset_set_link(divert->owner, divert->log_group, index, true);
    divert->links += r == 0;
    if (divert->links == 0)
        stop(divert);
    return r;
}

void divert_remove(struct divert *divert, int index) {
    if (--divert->links == 0)
        stop(divert);
    else
        ruleset_set_link(divert->owner, divert->log_group, index, false);
}

int divert_fd(const struct divert *divert) {
    return nl_socket_get_fd(divert->log);
}

struct receiving {
    divert_receiver *receiver;
    void *context;
};

static int on_logged(struct nlmsghdr *header, void *context) {
    const struct receiving *receiving = context;
    const int fixed = sizeof(struct nfgenmsg);
    const struct nlattr *link = nlmsg_find_attr(header, fixed, NFULA_IFINDEX_OUTDEV);
    const struct nlattr *payload = nlmsg_find_attr(header, fixed, NFULA_PAYLOAD);
    if (link && payload && nla_len(payload) >= IP_HEADER_SIZE)
        receiving->receiver(receiving->context, (int)ntohl(nla_get_u32(link)),
                            (struct packet){nla_data(payload), (size_t)nla_len(payload)});
    return 0;
}

int divert_receive(struct divert *divert, divert_receiver *receiver, void *context) {
    struct receiving receiving = {receiver, context};
    int result = 0;
    for (int i = 0; i < DATAGRAMS_PER_CALL; i++) {
        const int r = netlink_read(divert->log, on_logged, &receiving);
        if (r == -EAGAIN)
            break;
        if (r == -ENOBUFS)
            result = r;
    }
    return result;
}

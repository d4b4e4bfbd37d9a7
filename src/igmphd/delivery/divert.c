#include "igmphd/delivery/divert.h"

#include "igmphd/delivery/ruleset.h"
#include "lib/linux/ip_sender.h"
#include "lib/linux/netlink.h"
#include "lib/linux/socket.h"

#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_log.h>
#include <netlink/netfilter/log.h>

enum {
    FIRST_LOG_GROUP = 61112,
    LOG_GROUPS_TRIED = 64,
    DATAGRAMS_PER_CALL = 64,
};

/* Returns the log group of the packet that is next to be read, or 0 if no packet is. */
static uint16_t peek_log_group(const struct divert *divert) {
    struct {
        struct nlmsghdr header;
        struct nfgenmsg netfilter;
    } next = {0};
    while (recv(divert_fd(divert), &next, sizeof(next), MSG_PEEK) < 0 && errno == ENOBUFS)
        continue;
    const bool is_packet = next.header.nlmsg_type == (NFNL_SUBSYS_ULOG << 8 | NFULNL_MSG_PACKET);
    return is_packet ? ntohs(next.netfilter.res_id) : 0;
}

/*
 * The socket may have a group already, from an earlier daemon. The kernel then answers -EBUSY. But
 * packets can wait ahead of that answer, and they must stay to be relayed, so they tell the group.
 */
static int ask_for_log_group(struct divert *divert, struct nfnl_log *log) {
    struct nl_msg *request = NULL;
    nfnl_log_build_create_request(log, &request);
    int r = netlink_send(divert->log, request);
    if (r < 0)
        return r;
    divert->log_group = peek_log_group(divert);
    if (divert->log_group != 0)
        return 0;
    r = netlink_read(divert->log, NULL, NULL);
    if (r < 0 && r != -EBUSY)
        return r;
    divert->log_group = nfnl_log_get_group(log);
    return 0;
}

static int bind_log_group(struct divert *divert) {
    struct nfnl_log *log = nfnl_log_alloc();
    if (!log)
        return -ENOMEM;
    nfnl_log_set_copy_mode(log, NFNL_LOG_COPY_PACKET);
    nfnl_log_set_copy_range(log, UINT16_MAX);
    /* Under a version 2 querier each group is a packet. Batches of 10 ms let a burst fit. */
    nfnl_log_set_flush_timeout(log, 1);
    int r = -EPERM; /* the kernel's answer for a group that another program has bound */
    for (int i = 0; i < LOG_GROUPS_TRIED && r == -EPERM; i++) {
        nfnl_log_set_group(log, (uint16_t)(FIRST_LOG_GROUP + i));
        r = ask_for_log_group(divert, log);
    }
    socket_grow_receive_buffer(divert_fd(divert), 4 << 20);
    nfnl_log_put(log);
    return r;
}

static size_t position_of(const struct divert *divert, int index) {
    size_t position = 0;
    while (position < divert->count && divert->links[position] != index)
        position++;
    return position;
}

static int note_link(void *context, int index) {
    struct divert *divert = context;
    if (position_of(divert, index) < divert->count)
        return 0;
    return ARRAY_APPEND(divert->links, divert->count, divert->capacity, index);
}

int divert_adopt(struct divert *divert, int log_fd, int owner_fd) {
    int r = netlink_adopt(&divert->log, NETLINK_NETFILTER, log_fd);
    if (r == 0)
        r = netlink_adopt(&divert->owner, NETLINK_NETFILTER, owner_fd);
    if (r < 0)
        return r;
    netlink_discard(divert->owner);
    divert->log_group = ruleset_find_own(divert->owner);
    divert->has_table = divert->log_group != 0;
    divert->has_old_set = divert->has_table &&
                          ruleset_list_links(divert->owner, divert->log_group, note_link, divert);
    return 0;
}

static int write_table(struct divert *divert) {
    int r = divert->log ? 0 : netlink_open(&divert->log, NETLINK_NETFILTER);
    if (r == 0 && !divert->owner)
        r = netlink_open(&divert->owner, NETLINK_NETFILTER);
    if (r == 0 && divert->log_group == 0)
        r = bind_log_group(divert);
    if (r == 0)
        r = ruleset_write(divert->owner, divert->log_group, divert->links, divert->count);
    if (r < 0)
        return r;
    if (divert->has_old_set)
        ruleset_delete_old_set(divert->owner, divert->log_group);
    divert->has_old_set = false;
    divert->has_table = divert->is_written = true;
    return 0;
}

int divert_add(struct divert *divert, int index) {
    const size_t before = divert->count;
    int r = note_link(divert, index);
    if (r == 0 && !divert->is_written)
        r = write_table(divert);
    else if (r == 0 && divert->count > before)
        r = ruleset_add_link(divert->owner, divert->log_group, index);
    if (r < 0)
        divert_remove(divert, index);
    return r;
}

bool divert_remove(struct divert *divert, int index) {
    const size_t position = position_of(divert, index);
    if (position == divert->count)
        return false;
    divert->links[position] = divert->links[--divert->count];
    divert->is_written = false;
    return true;
}

/* Our rule drops it, which the sender is told. Should it miss the rule, a TTL of 0 keeps it here.
 */
static bool send_heartbeat(const struct divert *divert, int fd, int index) {
    uint8_t bytes[FRAME_SIZE_MAX];
    const size_t length = frame_build(bytes, &(struct outgoing){GROUP_ALL_HOSTS}, 0, false);
    bytes[IP_TTL_OFFSET] = 0;
    return ip_sender_send(fd, index, (struct packet){bytes, length},
                          ruleset_heartbeat_mark(divert->log_group)) == -EPERM;
}

/* Any link will do that is up. */
static bool beat(const struct divert *divert, int fd) {
    bool arrived = send_heartbeat(divert, fd, LINK_LOOPBACK_INDEX);
    for (size_t i = 0; !arrived && i < divert->count; i++)
        arrived = send_heartbeat(divert, fd, divert->links[i]);
    return arrived;
}

void divert_renew(struct divert *divert, int ip_fd) {
    if (divert->count > 0 && !(divert->is_written && beat(divert, ip_fd))) {
        write_table(divert);
    } else if (divert->count == 0 && divert->has_table) {
        divert->has_table = ruleset_delete(divert->owner, divert->log_group) < 0;
        divert->has_old_set &= divert->has_table;
    }
}

void divert_clear(struct divert *divert) {
    nl_socket_free(divert->owner);
    nl_socket_free(divert->log);
    free(divert->links);
    *divert = (struct divert){0};
}

int divert_fd(const struct divert *divert) {
    return nl_socket_get_fd(divert->log);
}

struct diverted_batch {
    divert_receiver *receiver;
    void *context;
};

static int on_logged(struct nlmsghdr *header, void *context) {
    const struct diverted_batch *batch = context;
    const int fixed = sizeof(struct nfgenmsg);
    const struct nlattr *link = nlmsg_find_attr(header, fixed, NFULA_IFINDEX_OUTDEV);
    const struct nlattr *payload = nlmsg_find_attr(header, fixed, NFULA_PAYLOAD);
    if (link && payload && nla_len(payload) >= IP_HEADER_SIZE)
        batch->receiver(batch->context, (int)ntohl(nla_get_u32(link)),
                        (struct packet){nla_data(payload), (size_t)nla_len(payload)});
    return 0;
}

int divert_receive(struct divert *divert, divert_receiver *receiver, void *context) {
    struct diverted_batch batch = {receiver, context};
    int result = 0;
    for (int i = 0; i < DATAGRAMS_PER_CALL; i++) {
        const int r = netlink_read(divert->log, on_logged, &batch);
        if (r == -EAGAIN)
            break;
        if (r == -ENOBUFS)
            result = r;
    }
    return result;
}

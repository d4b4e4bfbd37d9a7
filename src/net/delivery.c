#include "net/delivery.h"

#include "net/delivery_parts.h"

#include <errno.h>
#include <netinet/in.h>
#include <string.h>

enum {
    STEP = 32, /* one kernel join or leave can take a millisecond on a full link */
    TO_JOIN = 0,
};

void delivery_init(struct delivery *delivery, struct delivery_pool *pool, int index,
                   uint64_t now_ms) {
    *delivery =
        (struct delivery){.pool = pool, .index = index, .table.wide = true, .start_ms = now_ms};
}

/* It is never bound, so that it receives nothing itself. */
static int open_socket(struct delivery *delivery, struct delivery_socket *holder) {
    if (delivery->pool->sockets_left == 0)
        return -EMFILE;
    holder->fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (holder->fd < 0)
        return -errno;
    delivery->pool->sockets_left--;
    delivery->pool->changed = true;
    return 0;
}

static void close_socket(struct delivery *delivery, struct delivery_socket *holder) {
    if (holder->fd < 0)
        return;
    util_close(&holder->fd);
    delivery->pool->sockets_left++;
    delivery->pool->changed = true;
}

size_t delivery_list_sockets(const struct delivery *delivery, int *fds) {
    size_t count = 0;
    for (size_t i = 0; i < delivery->socket_count; i++)
        if (delivery->sockets[i].fd >= 0)
            fds[count++] = delivery->sockets[i].fd;
    return count;
}

void delivery_clear(struct delivery *delivery) {
    while (delivery->socket_count > 0)
        close_socket(delivery, &delivery->sockets[--delivery->socket_count]);
    free(delivery->sockets);
    free(delivery->held);
    table_clear(&delivery->table);
    delivery_init(delivery, delivery->pool, delivery->index, delivery->start_ms);
}

static uint64_t key_of(const struct table_entry *entry) {
    return TABLE_KEY(entry->high, entry->key);
}

struct wanting {
    struct delivery *delivery;
    const struct group_set *wanted;
    uint32_t source; /* of the scope's range */
};

static enum table_step want_entry(struct table_entry *entry, void *context) {
    const struct wanting *wanting = context;
    struct delivery *delivery = wanting->delivery;
    struct delivered *group = entry->value;
    if (wanting->source != SOURCE_EVERY && wanting->source != entry->key)
        return TABLE_NEXT;
    delivery->missing -= group->wanted && !group->held;
    delivery->surplus -= group->held && !group->wanted;
    group->wanted = group_set_contains_from(wanting->wanted, entry->key, entry->high);
    delivery->missing += group->wanted && !group->held;
    delivery->surplus += group->held && !group->wanted;
    group->inherited |= group->wanted && delivery->pool->inherited;
    if (group->held)
        return TABLE_NEXT;
    if (group->wanted)
        entry->due = TO_JOIN;
    else if (group->inherited)
        entry->due = TABLE_NEVER;
    else if (entry->due == TO_JOIN || entry->due == TABLE_NEVER)
        return TABLE_REMOVE;
    return TABLE_NEXT;
}

int delivery_want(struct delivery *delivery, const struct group_set *scope,
                  const struct group_set *wanted) {
    int r = 0;
    for (size_t i = 0; i < wanted->count; i++)
        for (uint32_t group = wanted->ranges[i].first; r == 0 && group <= wanted->ranges[i].last;
             group++)
            r = table_insert_key(&delivery->table, TABLE_KEY(group, wanted->ranges[i].source));
    for (size_t i = 0; i < scope->count; i++) {
        const struct group_range range = scope->ranges[i];
        struct wanting wanting = {delivery, wanted, range.source};
        if (range.source == SOURCE_EVERY || range.last - range.first > delivery->table.count)
            delivery_visit(delivery, TABLE_KEY(range.first, 0), TABLE_KEY(range.last, UINT32_MAX),
                           want_entry, &wanting);
        else
            for (uint64_t group = range.first; group <= range.last; group++)
                delivery_visit(delivery, TABLE_KEY(group, range.source),
                               TABLE_KEY(group, range.source), want_entry, &wanting);
    }
    return r;
}

static int set_membership(const struct delivery *delivery, int fd, const struct table_entry *entry,
                          bool joins) {
    const struct sockaddr_in group = {AF_INET, .sin_addr.s_addr = htonl(entry->high)};
    const struct sockaddr_in source = {AF_INET, .sin_addr.s_addr = htonl(entry->key)};
    struct group_source_req request = {.gsr_interface = (uint32_t)delivery->index};
    memcpy(&request.gsr_group, &group, sizeof(group));
    memcpy(&request.gsr_source, &source, sizeof(source));
    const int r =
        entry->key == SOURCE_ANY /* a struct group_req is the first part of it */
            ? setsockopt(fd, IPPROTO_IP, joins ? MCAST_JOIN_GROUP : MCAST_LEAVE_GROUP, &request,
                         sizeof(struct group_req))
            : setsockopt(fd, IPPROTO_IP, joins ? MCAST_JOIN_SOURCE_GROUP : MCAST_LEAVE_SOURCE_GROUP,
                         &request, sizeof(request));
    return r < 0 ? -errno : 0;
}

static bool has_room(const struct delivery_socket *holder, bool sourced) {
    return !holder->full && (holder->memberships == 0 || holder->sourced == sourced);
}

static struct delivery_socket *socket_with_room(struct delivery *delivery, bool sourced) {
    size_t *position = &delivery->first_with_room[sourced];
    while (*position < delivery->socket_count && !has_room(&delivery->sockets[*position], sourced))
        ++*position;
    if (*position == delivery->socket_count) {
        struct delivery_socket *sockets = util_grow(delivery->sockets, &delivery->socket_capacity,
                                                    *position + 1, sizeof(*sockets));
        if (!sockets)
            return NULL;
        delivery->sockets = sockets;
        sockets[delivery->socket_count++] = (struct delivery_socket){.fd = -1};
    }
    delivery->sockets[*position].sourced = sourced;
    return &delivery->sockets[*position];
}

/* A socket is full when the kernel says so, at igmp_max_memberships or igmp_max_msf. */
static int join(struct delivery *delivery, const struct table_entry *entry) {
    for (;;) {
        struct delivery_socket *holder = socket_with_room(delivery, entry->key != SOURCE_ANY);
        if (!holder)
            return -ENOMEM;
        int r = holder->fd < 0 ? open_socket(delivery, holder) : 0;
        if (r < 0)
            return r;
        r = set_membership(delivery, holder->fd, entry, true);
        holder->memberships += r == 0;
        if (r != -ENOBUFS || holder->memberships == 0)
            return r;
        holder->full = true;
    }
}

struct joining {
    struct delivery *delivery;
    int left, result;
};

static enum table_step join_entry(struct table_entry *entry, void *context) {
    struct joining *joining = context;
    struct delivery *delivery = joining->delivery;
    joining->result = join(delivery, entry);
    if (joining->result < 0)
        return TABLE_STOP;
    struct delivered *group = entry->value;
    group->socket = (uint32_t)delivery->first_with_room[entry->key != SOURCE_ANY];
    group->held = true;
    entry->due = TABLE_NEVER;
    delivery->held[delivery->held_count++] = key_of(entry);
    delivery->missing--;
    return --joining->left > 0 ? TABLE_NEXT : TABLE_STOP;
}

static int join_some(struct delivery *delivery) {
    uint64_t *held = util_grow(delivery->held, &delivery->held_capacity,
                               delivery->held_count + STEP, sizeof(*held));
    if (!held)
        return -ENOMEM;
    delivery->held = held;
    struct joining joining = {delivery, STEP, 0};
    table_visit_span(&delivery->table, 0, UINT64_MAX, TO_JOIN, TO_JOIN, join_entry, &joining);
    return joining.result;
}

static enum table_step set_due(struct table_entry *entry, void *due) {
    entry->due = *(const uint32_t *)due;
    return TABLE_STOP;
}

static void leave(struct delivery *delivery, const struct table_entry *entry, uint64_t now_ms) {
    struct delivered *group = entry->value;
    struct delivery_socket *holder = &delivery->sockets[group->socket];
    set_membership(delivery, holder->fd, entry, false);
    holder->full = false;
    if (--holder->memberships == 0)
        close_socket(delivery, holder);
    for (size_t i = 0; i < ARRAY_LENGTH(delivery->first_with_room); i++)
        delivery->first_with_room[i] = MIN(delivery->first_with_room[i], group->socket);
    delivery->surplus--;
    group->held = false;
    group->released_at = delivery_ticks(delivery, now_ms);
    uint32_t due = group->inherited ? TABLE_NEVER : delivery_forget_at(delivery, now_ms);
    delivery_visit(delivery, key_of(entry), key_of(entry), set_due, &due);
}

/* Newest first, because the kernel looks for each one from that end of its list. */
static void leave_some(struct delivery *delivery, uint64_t now_ms) {
    size_t left = MIN(delivery->surplus, STEP);
    for (size_t i = delivery->held_count; left > 0 && i-- > 0;) {
        struct table_entry entry;
        if (!table_find(&delivery->table, delivery->held[i], &entry) ||
            ((const struct delivered *)entry.value)->wanted)
            continue;
        leave(delivery, &entry, now_ms);
        memmove(delivery->held + i, delivery->held + i + 1,
                (--delivery->held_count - i) * sizeof(*delivery->held));
        left--;
    }
}

struct disinheriting {
    uint32_t now, forget_at;
};

static enum table_step disinherit(struct table_entry *entry, void *context) {
    struct disinheriting *disinheriting = context;
    struct delivered *group = entry->value;
    if (group->inherited && !group->held && !group->wanted) {
        entry->due = disinheriting->forget_at;
        group->released_at = disinheriting->now;
    }
    group->inherited = false;
    return TABLE_NEXT;
}

void delivery_disinherit(struct delivery *delivery, uint64_t now_ms) {
    struct disinheriting disinheriting = {delivery_ticks(delivery, now_ms),
                                          delivery_forget_at(delivery, now_ms)};
    delivery_visit(delivery, 0, UINT64_MAX, disinherit, &disinheriting);
}

static enum table_step forget(struct table_entry *entry, void *context) {
    (void)entry;
    (void)context;
    return TABLE_REMOVE;
}

int delivery_step(struct delivery *delivery, uint64_t now_ms) {
    table_visit_span(&delivery->table, 0, UINT64_MAX, TO_JOIN + 1, delivery_ticks(delivery, now_ms),
                     forget, NULL);
    /* A join may replace what is left, so leaves wait unless the joins need their room. */
    int r = delivery->missing > 0 ? join_some(delivery) : 0;
    if (delivery->surplus > 0 && (r < 0 || delivery->missing == 0)) {
        leave_some(delivery, now_ms);
        r = 0;
    }
    if (delivery->table.count == 0)
        delivery_clear(delivery);
    return r;
}

uint64_t delivery_deadline_ms(const struct delivery *delivery) {
    if (delivery->missing > 0 || delivery->surplus > 0)
        return 0;
    const uint32_t due = table_earliest(&delivery->table);
    return due == TABLE_NEVER ? NEVER_MS : delivery->start_ms + (uint64_t)due * TICK_MS;
}

struct counting {
    struct delivery *delivery;
    unsigned sockets;
    bool inherited[2]; /* the group itself, and a pair */
};

static enum table_step count_socket(struct table_entry *entry, void *context) {
    struct counting *counting = context;
    struct delivery *delivery = counting->delivery;
    const struct delivered *delivered = entry->value;
    counting->inherited[entry->key != SOURCE_ANY] |= delivered->inherited;
    if (delivered->held && delivery->sockets[delivered->socket].counted_for != delivery->counts) {
        delivery->sockets[delivered->socket].counted_for = delivery->counts;
        counting->sockets++;
    }
    return TABLE_NEXT;
}

/* An earlier daemon may have had more sockets for the pairs, which then pass for another program.
 */
unsigned delivery_sockets_holding(struct delivery *delivery, uint32_t group, uint32_t source) {
    struct counting counting = {delivery};
    delivery->counts++;
    delivery_visit(delivery, TABLE_KEY(group, source == SOURCE_EVERY ? 0 : source),
                   TABLE_KEY(group, source), count_socket, &counting);
    return counting.sockets + counting.inherited[0] + counting.inherited[1];
}

#include "igmphd/delivery/delivery.h"

#include "igmphd/delivery/delivery_parts.h"
#include "igmphd/delivery/suspected_joins.h"
#include "lib/linux/kernel_join.h"

#include <sys/socket.h>

#define STEP 32 /* one kernel join or leave can take a millisecond on a full link */

void delivery_init(struct delivery *delivery, struct delivery_pool *pool, int index,
                   uint64_t now_ms) {
    *delivery = (struct delivery){{pool, index}, .table.wide = true, .start_ms = now_ms};
}

void delivery_clear(struct delivery *delivery) {
    delivery_sockets_clear(&delivery->sockets);
    free(delivery->held);
    table_clear(&delivery->table);
    table_clear(&delivery->suspected_foreign_joins);
    delivery_init(delivery, delivery->sockets.pool, delivery->sockets.index, delivery->start_ms);
}

static uint64_t key_of(const struct table_entry *entry) {
    return TABLE_KEY(entry->high, entry->key);
}

struct wanted_scan {
    struct delivery *delivery;
    const struct group_set *wanted;
    uint32_t source; /* of the scope's range */
};

static enum table_step want_entry(struct table_entry *entry, void *context) {
    const struct wanted_scan *wanting = context;
    struct delivery *delivery = wanting->delivery;
    struct delivery_entry *group = entry->value;
    if (wanting->source != SOURCE_EVERY && wanting->source != entry->key)
        return TABLE_NEXT;
    delivery->missing -= group->wanted && !group->held;
    delivery->surplus -= group->held && !group->wanted;
    group->wanted = group_set_contains_from(wanting->wanted, entry->key, entry->high);
    delivery->missing += group->wanted && !group->held;
    delivery->surplus += group->held && !group->wanted;
    group->inherited |= group->wanted && delivery->sockets.pool->inherited;
    delivery->inherited |= group->inherited;
    if (group->held)
        return TABLE_NEXT;
    if (group->wanted)
        entry->due = TO_JOIN;
    else if (group->inherited)
        entry->due = TABLE_NEVER;
    else if (!group->in_transit && group->forget_at == 0)
        return TABLE_REMOVE;
    else if (entry->due == TO_JOIN || entry->due == TABLE_NEVER)
        entry->due = TO_EXPIRE;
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
        struct wanted_scan wanting = {delivery, wanted, range.source};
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

struct join_step {
    struct delivery *delivery;
    int left, result;
};

static enum table_step join_entry(struct table_entry *entry, void *context) {
    struct join_step *joining = context;
    struct delivery *delivery = joining->delivery;
    struct delivery_entry *group = entry->value;
    const int r =
        group->held
            ? delivery_sockets_rejoin(&delivery->sockets, group->socket, entry->high, entry->key)
            : delivery_sockets_join(&delivery->sockets, entry->high, entry->key, group->inherited);
    joining->result = MIN(r, 0);
    if (r < 0)
        return TABLE_STOP;
    entry->due = TABLE_NEVER;
    group->unconfirmed = false;
    if (!group->held) {
        group->socket = (uint32_t)r;
        group->held = true;
        delivery->held[delivery->held_count++] = key_of(entry);
        delivery->held_pairs += entry->key != SOURCE_ANY;
        delivery->missing--;
    }
    return --joining->left > 0 ? TABLE_NEXT : TABLE_STOP;
}

static int join_some(struct delivery *delivery) {
    if (ARRAY_RESERVE(delivery->held, delivery->held_capacity, delivery->held_count + STEP) < 0)
        return -ENOMEM;
    struct join_step joining = {delivery, STEP, 0};
    table_visit_span(&delivery->table, 0, UINT64_MAX, TO_JOIN, TO_JOIN, join_entry, &joining);
    return joining.result;
}

struct delivery_time {
    struct delivery *delivery;
    uint64_t now_ms;
};

/* Starts the wait for what the kernel has to say about a membership that no socket of ours has. */
static enum table_step await_kernel(struct table_entry *entry, void *context) {
    const struct delivery_time *moment = context;
    struct delivery_entry *group = entry->value;
    if (delivered_is_live(group))
        return TABLE_NEXT;
    group->in_transit = true;
    group->kernel_left = false;
    group->forget_at = delivery_forget_at(moment->delivery, moment->now_ms);
    entry->due = delivery_ticks(moment->delivery, moment->now_ms + IN_TRANSIT_MS + TICK_MS);
    return TABLE_NEXT;
}

static enum table_step leave(struct table_entry *entry, void *context) {
    struct delivery *delivery = ((struct delivery_time *)context)->delivery;
    struct delivery_entry *group = entry->value;
    delivery_sockets_leave(&delivery->sockets, group->socket, entry->high, entry->key);
    delivery->surplus--;
    delivery->held_pairs -= entry->key != SOURCE_ANY;
    group->held = false;
    entry->due = TABLE_NEVER;
    return await_kernel(entry, context);
}

/* Newest first, because the kernel looks for each one from that end of its list. */
static void leave_some(struct delivery *delivery, uint64_t now_ms) {
    size_t left = MIN(delivery->surplus, STEP);
    for (size_t i = delivery->held_count; left > 0 && i-- > 0;) {
        struct table_entry entry;
        if (!table_find(&delivery->table, delivery->held[i], &entry) ||
            ((const struct delivery_entry *)entry.value)->wanted)
            continue;
        delivery_visit(delivery, key_of(&entry), key_of(&entry), leave,
                       &(struct delivery_time){delivery, now_ms});
        ARRAY_REMOVE(delivery->held, delivery->held_count, i);
        left--;
    }
}

static enum table_step disinherit(struct table_entry *entry, void *moment) {
    struct delivery_entry *group = entry->value;
    const bool was_inherited = group->inherited;
    group->inherited = false;
    return was_inherited ? await_kernel(entry, moment) : TABLE_NEXT;
}

void delivery_disinherit(struct delivery *delivery, uint64_t now_ms) {
    if (!delivery->inherited)
        return;
    delivery->inherited = false;
    delivery->flush_owed = delivery->audit_owed = true;
    delivery_visit(delivery, 0, UINT64_MAX, disinherit, &(struct delivery_time){delivery, now_ms});
}

void delivery_thaw(struct delivery *delivery, uint64_t now_ms) {
    delivery->frozen = false;
    delivery->flush_owed = delivery->audit_owed = true;
    delivery_visit(delivery, 0, UINT64_MAX, await_kernel,
                   &(struct delivery_time){delivery, now_ms});
}

/*
 * Linux keeps the leaves that it could not finish repeating, and sends them with the link's next
 * change, however late. This is such a change, and its own leave is the last to be repeated.
 */
static void flush_leaves(struct delivery *delivery, uint64_t now_ms) {
    const uint64_t key = TABLE_KEY(KERNEL_JOIN_DUMMY_GROUP, SOURCE_ANY);
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    delivery->flush_owed = false;
    if (table_insert_key(&delivery->table, key) < 0)
        return;
    kernel_join(fd, delivery->sockets.index, KERNEL_JOIN_DUMMY_GROUP, SOURCE_ANY);
    delivery_visit(delivery, key, key, await_kernel, &(struct delivery_time){delivery, now_ms});
}

/* If the kernel has not left, another program may be a member whose reports we took for ours. */
static enum table_step expire(struct table_entry *entry, void *context) {
    const struct delivery_time *moment = context;
    struct delivery_entry *group = entry->value;
    if (group->in_transit && !group->kernel_left)
        suspected_joins_add(&moment->delivery->suspected_foreign_joins, entry->high,
                            (struct suspected_join){.any_source = entry->key == SOURCE_ANY},
                            moment->delivery->sockets.pool->readings);
    group->in_transit = false;
    entry->due = group->forget_at;
    return entry->due > delivery_ticks(moment->delivery, moment->now_ms) ? TABLE_NEXT
                                                                         : TABLE_REMOVE;
}

int delivery_step(struct delivery *delivery, bool may_leave, uint64_t now_ms) {
    table_visit_span(&delivery->table, 0, UINT64_MAX, TO_EXPIRE, delivery_ticks(delivery, now_ms),
                     expire, &(struct delivery_time){delivery, now_ms});
    /* A join may replace what is left, so leaves wait unless the joins need their room. */
    int r = table_earliest(&delivery->table) == TO_JOIN ? join_some(delivery) : 0;
    if (delivery->surplus > 0 && (r < 0 || delivery->missing == 0)) {
        if (may_leave)
            leave_some(delivery, now_ms);
        r = 0;
    }
    if (delivery->flush_owed && may_leave)
        flush_leaves(delivery, now_ms);
    return r;
}

uint64_t delivery_deadline_ms(const struct delivery *delivery, bool may_leave) {
    if (may_leave && (delivery->surplus > 0 || delivery->flush_owed))
        return 0;
    const uint32_t due = table_earliest(&delivery->table);
    return due == TABLE_NEVER ? NEVER_MS : delivery->start_ms + (uint64_t)due * TICK_MS;
}

struct entry_count {
    struct delivery *delivery;
    unsigned sockets;
    bool inherited[2]; /* the group itself, and a pair */
};

static enum table_step count_socket(struct table_entry *entry, void *context) {
    struct entry_count *counting = context;
    struct delivery *delivery = counting->delivery;
    const struct delivery_entry *delivered = entry->value;
    counting->inherited[entry->key != SOURCE_ANY] |= delivered->inherited;
    if (delivered->held &&
        delivery->sockets.all[delivered->socket].counted_for != delivery->counts) {
        delivery->sockets.all[delivered->socket].counted_for = delivery->counts;
        counting->sockets++;
    }
    return TABLE_NEXT;
}

/*
 * An earlier daemon's sockets that are not counted pass for another program, which costs only a
 * leave. That is so if it had more than one for the pairs. While they are being closed, leaves
 * wait.
 */
unsigned delivery_sockets_holding(struct delivery *delivery, uint32_t group, uint32_t source) {
    struct entry_count counting = {delivery};
    delivery->counts++;
    delivery_visit(delivery, TABLE_KEY(group, source == SOURCE_EVERY ? 0 : source),
                   TABLE_KEY(group, source), count_socket, &counting);
    if (delivery->sockets.pool->discarding)
        return counting.sockets;
    return counting.sockets + counting.inherited[0] + counting.inherited[1];
}

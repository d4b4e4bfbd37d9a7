#include "igmphd/link/link_manager.h"

#include "igmphd/link/deliver.h"
#include "igmphd/link/filter.h"
#include "igmphd/link/filter_snapshot.h"
#include "igmphd/link/foreign_joins.h"
#include "igmphd/link/handover.h"
#include "lib/base/timer.h"
#include "lib/linux/socket.h"

static void wake_reader(const struct desired_link *desired) {
    task_schedule(desired->reader, 0);
}

TASK_CALLBACK(on_turn, managed_run)
EVENT_CALLBACK(on_readable, wake_reader)

static void note_settled(struct link_manager *manager) {
    handover_update(manager,
                    manager->takeover == TAKEOVER_REPLACING && !link_manager_is_busy(manager, ""));
    manager->callbacks.settled(manager->callbacks.context);
}

static struct managed_link *managed_get(struct link_manager *manager, const struct link *link) {
    struct managed_link *managed = managed_find(manager, link->index);
    if (managed)
        return managed;
    managed = calloc(1, sizeof(*managed));
    if (!managed)
        return NULL;

    task_init(&managed->task, manager->tasks, on_turn, managed);
    managed->manager = manager;
    managed->link = *link;
    managed->fd = -1;
    delivery_init(&managed->delivery, &manager->pool, link->index, clock_now_ms());
    TAILQ_INSERT_TAIL(&manager->all, managed, siblings);
    manager->foreign_joins.expire_ms = 0; /* the last reading passed this link over */
    task_schedule(&managed->task, 0);
    return managed;
}

static void managed_free(struct managed_link *managed) {
    TAILQ_REMOVE(&managed->manager->all, managed, siblings);
    link_delivery_end(managed);
    timer_free(&managed->readable);
    task_clear(&managed->task);
    parked_sockets_remove(&managed->manager->pool.parked, managed->fd, true);
    socket_close(managed->fd);
    group_set_clear(&managed->filter.ours);
    group_set_clear(&managed->filter.present);
    group_set_clear(&managed->filter.snapshot);
    foreign_joins_forget(managed);
    free(managed);
}

static void managed_end(struct managed_link *managed) {
    struct link_manager *manager = managed->manager;
    managed_free(managed);
    note_settled(manager);
}

int managed_attach(struct link_manager *manager, const struct link *link,
                   struct desired_link *desired, struct managed_link **out) {
    struct managed_link *managed = managed_get(manager, link);
    if (!managed)
        return -ENOMEM;
    const int fd = managed->fd >= 0 ? managed->fd : packet_open(link->index);
    if (fd < 0)
        return fd;
    managed->fd = fd;
    managed->readable = event_new(manager->base, fd, EV_READ | EV_PERSIST, on_readable, desired);
    if (!managed->readable || event_add(managed->readable, NULL) < 0) {
        timer_free(&managed->readable);
        return -ENOMEM;
    }
    managed->desired = desired;
    managed->counts = (struct link_counts){0};
    managed_desired_changed(managed, GROUP_SET_ALL, false);
    *out = managed;
    return 0;
}

void managed_detach(struct managed_link *managed) {
    timer_free(&managed->readable);
    managed->desired = NULL;
    managed_hear_routers(managed, false);
    managed_desired_changed(managed, GROUP_SET_ALL, false);
    managed_run(managed);
}

void managed_abandon(struct managed_link *managed) {
    link_filter_forget(managed);
    managed_end(managed);
}

void managed_desired_changed(struct managed_link *managed, const struct group_set *groups,
                             bool only_added) {
    if (!only_added || !managed->filter.overflowed)
        managed->filter.due_ms = 0;
    link_delivery_update(managed, groups);
    if (managed_is_busy(managed))
        task_schedule(&managed->task, 0);
}

void managed_note_toggled(struct managed_link *managed) {
    managed->delivery.frozen = !delivery_is_over(&managed->delivery);
    task_schedule(&managed->task, 0);
}

void managed_hear_routers(struct managed_link *managed, bool hears) {
    if (hears == managed->hears_routers || managed->link.kind != LINK_ETHERNET)
        return;
    managed->hears_routers = hears;
    nic_filter_accept_group(managed->fd, managed->link.index, GROUP_ALL_ROUTERS, hears);
    nic_filter_accept_group(managed->fd, managed->link.index, GROUP_V3_ROUTERS, hears);
}

void managed_verify(struct managed_link *managed) {
    managed->filter.present.count = 0;
    managed->filter.snapshot_state = SNAPSHOT_UNKNOWN;
    managed->filter.due_ms = 0;
    task_schedule(&managed->task, 0);
}

bool managed_is_busy(const struct managed_link *managed) {
    return managed->filter.due_ms == 0 || filter_snapshot_is_awaited(managed) ||
           link_delivery_is_busy(managed);
}

void managed_run(struct managed_link *managed) {
    const uint64_t now_ms = clock_now_ms();
    if (now_ms >= managed->filter.due_ms)
        link_filter_step(managed, now_ms);
    const uint64_t delivery_ms = link_delivery_step(managed, now_ms);
    const uint64_t next_ms = MIN(delivery_ms, managed->filter.due_ms);
    if (!managed->desired && next_ms == NEVER_MS && delivery_is_over(&managed->delivery) &&
        !filter_snapshot_is_awaited(managed)) {
        managed_end(managed);
        return;
    }
    task_schedule(&managed->task, next_ms);
    if (managed_is_busy(managed))
        return;
    handover_release_adopted(managed);
    note_settled(managed->manager);
}

struct link_counts managed_take_counts(struct managed_link *managed) {
    struct link_counts counts = managed->counts;
    counts.socket_drops = packet_take_drops(managed->fd);
    managed->counts = (struct link_counts){0};
    return counts;
}

void link_manager_init(struct link_manager *manager, const struct link_callbacks *callbacks) {
    *manager = (struct link_manager){.callbacks = *callbacks,
                                     .ioctl_fd = -1,
                                     .ip_fd = -1,
                                     .link_fd = -1,
                                     .pool.parked.in = -1,
                                     .foreign_joins.dummy_fd = -1};
    TAILQ_INIT(&manager->all);
}

int link_manager_start(struct link_manager *manager, struct event_base *base, struct tasks *tasks,
                       const struct stored_fds *stored) {
    manager->base = base;
    manager->tasks = tasks;
    filter_snapshot_start(manager);
    deliveries_start(manager);
    foreign_joins_start(manager);
    return handover_start(manager, stored);
}

void link_manager_clear(struct link_manager *manager) {
    FOR_EACH_LINK (managed, manager)
        managed_free(managed);
    filter_snapshot_stop(manager);
    deliveries_stop(manager);
    handover_stop(manager);
    foreign_joins_stop(manager);
    socket_close(manager->ip_fd);
    socket_close(manager->link_fd);
}

int link_manager_inherit(struct link_manager *manager, const struct link *link,
                         const struct group_set *entries) {
    struct managed_link *managed = managed_get(manager, link);
    if (!managed)
        return -ENOMEM;
    managed->filter.ours.count = 0;
    return group_set_add_all(&managed->filter.ours, entries);
}

int link_manager_inherit_delivery(struct link_manager *manager, const struct links *links) {
    for (size_t i = manager->divert.count; i-- > 0;) {
        const struct link *link = links_by_index(links, manager->divert.links[i]);
        struct managed_link *managed = link ? managed_get(manager, link) : NULL;
        if (managed)
            managed->delivery.inherited = true;
        else if (link)
            return -ENOMEM;
        else
            divert_remove(&manager->divert, manager->divert.links[i]);
    }
    return 0;
}

void link_manager_run(struct link_manager *manager) {
    filter_snapshot_read_now(manager);
    FOR_EACH_LINK (managed, manager)
        managed_run(managed);
    if (manager->takeover != TAKEOVER_STARTING)
        return;
    deliveries_renew(manager);
    manager->takeover = TAKEOVER_REPLACING;
    note_settled(manager);
}

void link_manager_begin_cleaning(struct link_manager *manager) {
    manager->cleaning = true;
    FOR_EACH_LINK (managed, manager)
        task_schedule(&managed->task, 0);
}

void link_manager_end_delivery(struct link_manager *manager) {
    FOR_EACH_LINK (managed, manager)
        link_delivery_end(managed);
    deliveries_renew(manager);
}

void link_manager_hand_over(struct link_manager *manager) {
    handover_finish(manager);
    deliveries_renew(manager);
}

bool link_manager_is_busy(const struct link_manager *manager, const char *name) {
    FOR_EACH_LINK (managed, manager)
        if (managed_is_busy(managed) && (!name[0] || strcmp(name, managed->link.name) == 0))
            return true;
    return false;
}

/* A delivery lasts until the kernel's last leave, which would cut the streams that we resume. */
bool link_manager_is_clean(const struct link_manager *manager) {
    FOR_EACH_LINK (managed, manager)
        if (managed_is_busy(managed) || managed->diverted)
            return false;
    return manager->takeover == TAKEOVER_NONE;
}

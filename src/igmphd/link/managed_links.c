#include "igmphd/link/managed_links.h"

#include "igmphd/link/deliver.h"
#include "igmphd/link/filter.h"
#include "igmphd/link/filter_snapshot.h"
#include "igmphd/link/foreign_joins.h"
#include "igmphd/link/handover.h"
#include "lib/base/timer.h"
#include "lib/linux/socket.h"

static void wake_reader(const struct port_desired *desired) {
    task_schedule(desired->reader, 0);
}

TASK_CALLBACK(on_turn, port_run)
EVENT_CALLBACK(on_readable, wake_reader)

static void note_settled(struct ports *ports) {
    handover_update(ports, ports->takeover == TAKEOVER_REPLACING && !ports_are_busy(ports, ""));
    ports->callbacks.settled(ports->callbacks.context);
}

static struct port *port_get(struct ports *ports, const struct link *link) {
    struct port *port = port_find(ports, link->index);
    if (port)
        return port;
    port = calloc(1, sizeof(*port));
    if (!port || task_init(&port->task, ports->tasks, on_turn, port) < 0) {
        free(port);
        return NULL;
    }
    port->ports = ports;
    port->link = *link;
    port->fd = -1;
    delivery_init(&port->delivery, &ports->pool, link->index, clock_now_ms());
    TAILQ_INSERT_TAIL(&ports->all, port, siblings);
    ports->foreign_joins.expire_ms = 0; /* the last reading passed this link over */
    task_schedule(&port->task, 0);
    return port;
}

static void port_free(struct port *port) {
    TAILQ_REMOVE(&port->ports->all, port, siblings);
    port_delivery_end(port);
    timer_free(&port->readable);
    task_clear(&port->task);
    parked_sockets_remove(&port->ports->pool.parked, port->fd, true);
    socket_close(port->fd);
    group_set_clear(&port->filter.ours);
    group_set_clear(&port->filter.present);
    group_set_clear(&port->filter.snapshot);
    foreign_joins_forget(port);
    free(port);
}

static void port_end(struct port *port) {
    struct ports *ports = port->ports;
    port_free(port);
    note_settled(ports);
}

int port_attach(struct ports *ports, const struct link *link, struct port_desired *desired,
                struct port **out) {
    struct port *port = port_get(ports, link);
    if (!port)
        return -ENOMEM;
    const int fd = port->fd >= 0 ? port->fd : packet_open(link->index);
    if (fd < 0)
        return fd;
    port->fd = fd;
    port->readable = event_new(ports->base, fd, EV_READ | EV_PERSIST, on_readable, desired);
    if (!port->readable || event_add(port->readable, NULL) < 0) {
        timer_free(&port->readable);
        return -ENOMEM;
    }
    port->desired = desired;
    port->counts = (struct port_counts){0};
    port_desired_changed(port, GROUP_SET_ALL, false);
    *out = port;
    return 0;
}

void port_detach(struct port *port) {
    timer_free(&port->readable);
    port->desired = NULL;
    port_hear_routers(port, false);
    port_desired_changed(port, GROUP_SET_ALL, false);
    port_run(port);
}

void port_abandon(struct port *port) {
    port_filter_forget(port);
    port_end(port);
}

void port_desired_changed(struct port *port, const struct group_set *groups, bool only_added) {
    if (!only_added || !port->filter.overflowed)
        port->filter.due_ms = 0;
    port_delivery_update(port, groups);
    if (port_is_busy(port))
        task_schedule(&port->task, 0);
}

void port_note_toggled(struct port *port) {
    port->delivery.frozen = !delivery_is_over(&port->delivery);
    task_schedule(&port->task, 0);
}

void port_hear_routers(struct port *port, bool hears) {
    if (hears == port->hears_routers || port->link.kind != LINK_ETHERNET)
        return;
    port->hears_routers = hears;
    nic_filter_accept_group(port->fd, port->link.index, GROUP_ALL_ROUTERS, hears);
    nic_filter_accept_group(port->fd, port->link.index, GROUP_V3_ROUTERS, hears);
}

void port_verify(struct port *port) {
    port->filter.present.count = 0;
    port->filter.snapshot_state = SNAPSHOT_UNKNOWN;
    port->filter.due_ms = 0;
    task_schedule(&port->task, 0);
}

bool port_is_busy(const struct port *port) {
    return port->filter.due_ms == 0 || filter_snapshot_is_awaited(port) ||
           port_delivery_is_busy(port);
}

void port_run(struct port *port) {
    const uint64_t now_ms = clock_now_ms();
    if (now_ms >= port->filter.due_ms)
        port_filter_step(port, now_ms);
    const uint64_t delivery_ms = port_delivery_step(port, now_ms);
    const uint64_t next_ms = MIN(delivery_ms, port->filter.due_ms);
    if (!port->desired && next_ms == NEVER_MS && delivery_is_over(&port->delivery) &&
        !filter_snapshot_is_awaited(port)) {
        port_end(port);
        return;
    }
    task_schedule(&port->task, next_ms);
    if (port_is_busy(port))
        return;
    handover_release_adopted(port);
    note_settled(port->ports);
}

struct port_counts port_take_counts(struct port *port) {
    struct port_counts counts = port->counts;
    counts.socket_drops = packet_take_drops(port->fd);
    port->counts = (struct port_counts){0};
    return counts;
}

void ports_init(struct ports *ports, const struct port_callbacks *callbacks) {
    *ports = (struct ports){.callbacks = *callbacks,
                            .ioctl_fd = -1,
                            .ip_fd = -1,
                            .link_fd = -1,
                            .pool.parked.in = -1,
                            .foreign_joins.dummy_fd = -1};
    TAILQ_INIT(&ports->all);
}

int ports_start(struct ports *ports, struct event_base *base, struct tasks *tasks,
                const struct stored *stored) {
    ports->base = base;
    ports->tasks = tasks;
    int r = filter_snapshot_start(ports);
    if (r == 0)
        r = ports_delivery_start(ports);
    if (r == 0)
        r = foreign_joins_start(ports);
    return r < 0 ? r : handover_start(ports, stored);
}

void ports_clear(struct ports *ports) {
    for (struct port *port = TAILQ_FIRST(&ports->all), *next; port; port = next) {
        next = TAILQ_NEXT(port, siblings);
        port_free(port);
    }
    filter_snapshot_stop(ports);
    ports_delivery_stop(ports);
    handover_stop(ports);
    foreign_joins_stop(ports);
    socket_close(ports->ip_fd);
    socket_close(ports->link_fd);
}

int ports_inherit(struct ports *ports, const struct link *link, const struct group_set *entries) {
    struct port *port = port_get(ports, link);
    if (!port)
        return -ENOMEM;
    port->filter.ours.count = 0;
    return group_set_add_all(&port->filter.ours, entries);
}

int ports_inherit_delivery(struct ports *ports, const struct links *links) {
    for (size_t i = ports->divert.count; i-- > 0;) {
        const struct link *link = links_by_index(links, ports->divert.links[i]);
        struct port *port = link ? port_get(ports, link) : NULL;
        if (port)
            port->delivery.inherited = true;
        else if (link)
            return -ENOMEM;
        else
            divert_remove(&ports->divert, ports->divert.links[i]);
    }
    return 0;
}

void ports_run(struct ports *ports) {
    filter_snapshot_read_now(ports);
    for (struct port *port = TAILQ_FIRST(&ports->all), *next; port; port = next) {
        next = TAILQ_NEXT(port, siblings);
        port_run(port);
    }
    if (ports->takeover != TAKEOVER_STARTING)
        return;
    ports_delivery_renew(ports);
    ports->takeover = TAKEOVER_REPLACING;
    note_settled(ports);
}

void ports_begin_cleaning(struct ports *ports) {
    struct port *port;
    ports->cleaning = true;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        task_schedule(&port->task, 0);
    }
}

void ports_end_delivery(struct ports *ports) {
    struct port *port;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        port_delivery_end(port);
    }
    ports_delivery_renew(ports);
}

void ports_hand_over(struct ports *ports) {
    handover_finish(ports);
    ports_delivery_renew(ports);
}

bool ports_are_busy(const struct ports *ports, const char *name) {
    const struct port *port;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        if (port_is_busy(port) && (!name[0] || strcmp(name, port->link.name) == 0))
            return true;
    }
    return false;
}

/* A delivery lasts until the kernel's last leave, which would cut the streams that we resume. */
bool ports_are_clean(const struct ports *ports) {
    const struct port *port;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        if (port_is_busy(port) || port->diverted)
            return false;
    }
    return ports->takeover == TAKEOVER_NONE;
}

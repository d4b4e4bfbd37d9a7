#include "igmphd/link/handover.h"

#include "igmphd/link/deliver.h"
#include "igmphd/link/foreign_joins.h"
#include "lib/base/clock.h"

#define RETRY_MS 1000

/* On a link that is down we can neither replace an inherited socket nor safely close it. */
static bool adopt(void *ports, int fd) {
    struct port *port = port_find(ports, delivery_sockets_link_of(fd));
    return port && port->delivery.frozen && port->delivery.inherited &&
           delivery_sockets_adopt(&port->delivery.sockets, fd);
}

static void set_takeover(struct ports *ports, enum takeover takeover) {
    ports->takeover = takeover;
    ports->pool.discarding = takeover == TAKEOVER_DISCARDING;
}

static void end_takeover(struct ports *ports) {
    const uint64_t now_ms = clock_now_ms();
    struct port *port;
    set_takeover(ports, TAKEOVER_NONE);
    TAILQ_FOREACH (port, &ports->all, siblings) {
        if (port->delivery.sockets.adopted_count == 0)
            delivery_disinherit(&port->delivery, now_ms);
        task_schedule(&port->task, 0);
    }
}

static void tend(struct ports *ports) {
    struct parked_sockets *parked = &ports->pool.parked;
    if (ports->takeover == TAKEOVER_DISCARDING && foreign_joins_are_being_read(ports)) {
        task_schedule(&ports->parked_task, clock_now_ms() + FOREIGN_JOINS_POLL_MS);
        return;
    }
    const uint64_t until_ns = clock_now_ns() + TASK_SLICE_NS;
    bool more = true;
    while (more && clock_now_ns() < until_ns)
        more = parked_sockets_step(parked, adopt, ports);
    task_schedule(&ports->parked_task, more                   ? 0
                                       : parked->failure != 0 ? clock_now_ms() + RETRY_MS
                                                              : NEVER_MS);
    if (more)
        return;
    /* While inherited sockets take the room, a failure is expected, and passes. */
    ports->parking_failure = parked->keeps_inherited ? 0 : parked->failure;
    if (ports->parking_failure != 0 && log_limit_allows(&ports->log_limit, clock_now_ms()))
        log_write(LOG_WARNING, LOG_ABOUT(DELIVERY, NULL),
                  "cannot keep the sockets for a restart: %s; trying again every second",
                  strerror(parked->failure));
    if (ports->takeover == TAKEOVER_DISCARDING)
        end_takeover(ports);
}

TASK_CALLBACK(on_turn, tend)

void handover_update(struct ports *ports, bool all_settled) {
    if (ports->takeover == TAKEOVER_REPLACING && all_settled) {
        set_takeover(ports, TAKEOVER_DISCARDING);
        parked_sockets_release_inherited(&ports->pool.parked);
    }
    if (ports->takeover != TAKEOVER_STARTING &&
        (ports->pool.parked.in >= 0 || ports->takeover == TAKEOVER_DISCARDING))
        tend(ports);
}

void handover_release_adopted(struct port *port) {
    if (port->delivery.sockets.adopted_count == 0 || port->delivery.frozen)
        return;
    delivery_sockets_release_adopted(&port->delivery.sockets);
    set_takeover(port->ports, TAKEOVER_DISCARDING);
}

void handover_finish(struct ports *ports) {
    struct parked_sockets *parked = &ports->pool.parked;
    while (parked->waiting > 0 && parked_sockets_step(parked, adopt, ports))
        continue;
}

int handover_start(struct ports *ports, const struct stored *stored) {
    if (!stored)
        return 0;
    parked_sockets_init(&ports->pool.parked, stored->parked_in, stored->parked_out);
    ports->takeover = stored->inherited ? TAKEOVER_STARTING : TAKEOVER_NONE;
    ports->pool.inherited = stored->inherited;
    int r = task_init(&ports->parked_task, ports->tasks, on_turn, ports);
    if (r < 0 || stored->divert_log < 0 || stored->divert_owner < 0)
        return r;
    r = divert_adopt(&ports->divert, stored->divert_log, stored->divert_owner);
    /* Packets may be waiting, even if no link is diverted any more. */
    return r < 0 ? r : ports_delivery_listen(ports);
}

void handover_stop(struct ports *ports) {
    task_clear(&ports->parked_task);
    parked_sockets_clear(&ports->pool.parked);
}

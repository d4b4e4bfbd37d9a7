#include "port/handover.h"

#include "base/clock.h"

#include <string.h>

#define RETRY_MS 1000

static int park(struct ports *ports) {
    size_t count = 1;
    const struct port *port;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        count += port->delivery.socket_count + 1;
    }
    AUTO_FREE int *fds = util_array(count, sizeof(*fds));
    if (!fds)
        return -ENOMEM;
    count = 0;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        count += delivery_list_sockets(&port->delivery, fds + count);
        if (port->filter.open)
            fds[count++] = port->fd;
    }
    return parked_sockets_park(&ports->parked, fds, count);
}

static void end_takeover(struct ports *ports) {
    const uint64_t now_ms = clock_now_ms();
    struct port *port;
    ports->takeover = TAKEOVER_NONE;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        delivery_disinherit(&port->delivery, now_ms);
        task_schedule(&port->task, 0);
    }
}

static void tend(struct ports *ports) {
    const int r = ports->pool.changed ? park(ports) : 0;
    ports->pool.changed = r < 0;
    if (r < 0 && log_limit_allows(&ports->log_limit, clock_now_ms()))
        log_write(LOG_WARNING, LOG_ABOUT(DELIVERY, NULL),
                  "cannot keep the sockets for a restart: %s; trying again every second",
                  strerror(-r));
    const uint64_t until_ns = clock_now_ns() + TASK_SLICE_NS;
    bool more = true;
    while (more && clock_now_ns() < until_ns)
        more = parked_sockets_discard_one(&ports->parked);
    task_schedule(&ports->parked_task, more ? 0 : r < 0 ? clock_now_ms() + RETRY_MS : NEVER_MS);
    if (!more && r == 0 && ports->takeover == TAKEOVER_DISCARDING)
        end_takeover(ports);
}

TASK_CALLBACK(on_turn, tend)

void handover_update(struct ports *ports, bool all_settled) {
    if (ports->takeover == TAKEOVER_REPLACING && all_settled) {
        ports->takeover = TAKEOVER_DISCARDING;
        ports->pool.changed = true;
    }
    const bool may_park =
        ports->takeover == TAKEOVER_NONE || ports->takeover == TAKEOVER_DISCARDING;
    if (ports->parked.in >= 0 && may_park && ports->pool.changed)
        tend(ports);
}

int handover_start(struct ports *ports, const struct stored *stored) {
    if (!stored)
        return 0;
    ports->parked = (struct parked_sockets){.in = stored->parked_in, .out = stored->parked_out};
    ports->takeover = stored->inherited ? TAKEOVER_STARTING : TAKEOVER_NONE;
    ports->pool.inherited = stored->inherited;
    const int r = task_init(&ports->parked_task, ports->tasks, on_turn, ports);
    if (r < 0 || stored->divert_log < 0 || stored->divert_owner < 0)
        return r;
    return divert_adopt(&ports->divert, stored->divert_log, stored->divert_owner);
}

void handover_stop(struct ports *ports) {
    task_clear(&ports->parked_task);
    parked_sockets_clear(&ports->parked);
}

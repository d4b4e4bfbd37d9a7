#include "igmphd/link/handover.h"

#include "igmphd/link/deliver.h"
#include "igmphd/link/foreign_joins.h"
#include "lib/base/clock.h"

#define RETRY_MS 1000

/* On a link that is down we can neither replace an inherited socket nor safely close it. */
static bool adopt(void *manager, int fd) {
    struct managed_link *managed = managed_find(manager, delivery_sockets_link_of(fd));
    return managed && managed->delivery.frozen && managed->delivery.inherited &&
           delivery_sockets_adopt(&managed->delivery.sockets, fd);
}

static void set_takeover(struct link_manager *manager, enum takeover takeover) {
    manager->takeover = takeover;
    manager->pool.discarding = takeover == TAKEOVER_DISCARDING;
}

static void end_takeover(struct link_manager *manager) {
    const uint64_t now_ms = clock_now_ms();
    set_takeover(manager, TAKEOVER_NONE);
    manager->foreign_joins.expire_ms = 0;
    FOR_EACH_LINK (managed, manager) {
        if (managed->delivery.sockets.adopted_count == 0)
            delivery_disinherit(&managed->delivery, now_ms);
        task_schedule(&managed->task, 0);
        if (managed->desired) /* its leaves have waited */
            task_schedule(managed->desired->reader, 0);
    }
}

static void tend(struct link_manager *manager) {
    struct parked_sockets *parked = &manager->pool.parked;
    if (manager->takeover == TAKEOVER_DISCARDING && foreign_joins_are_being_read(manager)) {
        task_schedule(&manager->parked_task, clock_now_ms() + FOREIGN_JOINS_POLL_MS);
        return;
    }
    const uint64_t until_ns = clock_now_ns() + TASK_SLICE_NS;
    bool more = true;
    while (more && clock_now_ns() < until_ns)
        more = parked_sockets_step(parked, adopt, manager);
    task_schedule(&manager->parked_task, more                   ? 0
                                         : parked->failure != 0 ? clock_now_ms() + RETRY_MS
                                                                : NEVER_MS);
    if (more)
        return;
    /* While inherited sockets take the room, a failure is expected, and passes. */
    manager->parking_failure = parked->keeps_inherited ? 0 : parked->failure;
    if (manager->parking_failure != 0 && log_limit_allows(&manager->log_limit, clock_now_ms()))
        log_write(LOG_WARNING, LOG_ABOUT(DELIVERY, NULL),
                  "cannot keep the sockets for a restart: %s; trying again every second",
                  strerror(parked->failure));
    if (manager->takeover == TAKEOVER_DISCARDING)
        end_takeover(manager);
}

TASK_CALLBACK(on_turn, tend)

void handover_update(struct link_manager *manager, bool all_settled) {
    if (manager->takeover == TAKEOVER_REPLACING && all_settled) {
        set_takeover(manager, TAKEOVER_DISCARDING);
        parked_sockets_release_inherited(&manager->pool.parked);
    }
    if (manager->takeover != TAKEOVER_STARTING &&
        (manager->pool.parked.in >= 0 || manager->takeover == TAKEOVER_DISCARDING))
        tend(manager);
}

void handover_release_adopted(struct managed_link *managed) {
    if (managed->delivery.sockets.adopted_count == 0 || managed->delivery.frozen)
        return;
    delivery_sockets_release_adopted(&managed->delivery.sockets);
    set_takeover(managed->manager, TAKEOVER_DISCARDING);
}

void handover_finish(struct link_manager *manager) {
    struct parked_sockets *parked = &manager->pool.parked;
    while (parked->waiting > 0 && parked_sockets_step(parked, adopt, manager))
        continue;
}

int handover_start(struct link_manager *manager, const struct stored_fds *stored) {
    if (!stored)
        return 0;
    parked_sockets_init(&manager->pool.parked, stored->parked_in, stored->parked_out);
    manager->takeover = stored->inherited ? TAKEOVER_STARTING : TAKEOVER_NONE;
    manager->pool.inherited = stored->inherited;
    task_init(&manager->parked_task, manager->tasks, on_turn, manager);
    if (stored->divert_log < 0 || stored->divert_owner < 0)
        return 0;
    const int r = divert_adopt(&manager->divert, stored->divert_log, stored->divert_owner);
    /* Packets may be waiting, even if no link is diverted any more. */
    return r < 0 ? r : deliveries_listen(manager);
}

void handover_stop(struct link_manager *manager) {
    task_clear(&manager->parked_task);
    parked_sockets_clear(&manager->pool.parked);
}

#include "igmphd/link/deliver.h"

#include "igmphd/delivery/delivery_audit.h"
#include "igmphd/link/foreign_joins.h"
#include "igmphd/link/relay.h"
#include "igmphd/link/send.h"
#include "lib/base/timer.h"
#include "lib/linux/sysctl.h"

#define RETRY_MS 1000

EVENT_CALLBACK(on_diverted, relay_diverted_packets)

int deliveries_listen(struct link_manager *manager) {
    if (manager->divert_event)
        return 0;
    manager->divert_event = event_new(manager->base, divert_fd(&manager->divert),
                                      EV_READ | EV_PERSIST, on_diverted, manager);
    if (manager->divert_event && event_add(manager->divert_event, NULL) == 0)
        return 0;
    timer_free(&manager->divert_event);
    return -ENOMEM;
}

void deliveries_renew(struct link_manager *manager) {
    divert_renew(&manager->divert, manager->divert.count > 0 ? link_manager_ip_fd(manager) : -1);
    task_schedule(&manager->renew_task,
                  manager->divert.count > 0 ? clock_now_ms() + DIVERT_RENEW_MS : NEVER_MS);
}

TASK_CALLBACK(on_renew_time, deliveries_renew)

void deliveries_start(struct link_manager *manager) {
    task_init(&manager->renew_task, manager->tasks, on_renew_time, manager);
}

void deliveries_stop(struct link_manager *manager) {
    task_clear(&manager->renew_task);
    timer_free(&manager->divert_event);
    divert_clear(&manager->divert);
}

static void stop_diverting(struct managed_link *managed) {
    struct link_manager *manager = managed->manager;
    managed->divert_tried = false;
    managed->divert_failure = 0;
    managed->diverted = false;
    if (divert_remove(&manager->divert, managed->link.index))
        task_schedule(&manager->renew_task, 0);
}

static void start_diverting(struct managed_link *managed) {
    struct link_manager *manager = managed->manager;
    int r = divert_add(&manager->divert, managed->link.index);
    if (r == 0)
        r = deliveries_listen(manager);
    if (r < 0)
        stop_diverting(managed);
    managed->diverted = r == 0;
    managed->divert_tried = true;
    managed->divert_failure = -r;
    managed->delivery.repeat_ms =
        sysctl_of_link(managed->link.name, "igmpv3_unsolicited_report_interval", 1000);
    if (!task_is_scheduled(&manager->renew_task))
        task_schedule(&manager->renew_task, r < 0 ? 0 : clock_now_ms() + DIVERT_RENEW_MS);
    if (r < 0 && !manager->warned_of_divert) {
        manager->warned_of_divert = true;
        log_write(LOG_WARNING, LOG_ABOUT(DELIVERY, managed->link.name),
                  "%s: cannot use nftables (%s), which needs the modules " DIVERT_MODULES
                  "; delivering anyway, but the kernel reports delivered groups too, in its own "
                  "IGMP version",
                  managed->link.name, strerror(-r));
    }
}

void link_delivery_update(struct managed_link *managed, const struct group_set *groups) {
    const struct desired_link *desired = managed->desired;
    const bool any_wanted =
        desired && holds_delivered(desired->memberships, desired->deliver_all) > 0;
    if (!any_wanted && managed->delivery.table.count == 0)
        return;
    AUTO_SET struct group_set wanted = {0};
    const unsigned holders = desired && desired->deliver_all ? HOLDERS_ALL : HOLDERS_DELIVERING;
    if ((any_wanted && holds_collect(desired->memberships, groups, holders, &wanted) < 0) ||
        delivery_want(&managed->delivery, groups, &wanted) < 0)
        managed->delivery_stale = true;
    managed->deliver_again_ms = 0;
    managed->delivery_failure = 0;
}

static void note_failure(struct managed_link *managed, int r, uint64_t now_ms) {
    if (r < 0 && managed->delivery_failure == 0 &&
        log_limit_allows(&managed->manager->log_limit, now_ms))
        log_write(LOG_ERR, LOG_ABOUT(DELIVERY, managed->link.name),
                  "%s: the kernel refused a join for delivery: %s; trying again every second",
                  managed->link.name, strerror(-r));
    managed->delivery_failure = -r;
    managed->deliver_again_ms = r < 0 ? now_ms + RETRY_MS : 0;
}

bool link_delivery_is_busy(const struct managed_link *managed) {
    const struct delivery *delivery = &managed->delivery;
    const bool may_join = managed->delivery_failure == 0;
    return !delivery->frozen && (delivery->surplus > 0 ||
                                 (may_join && (delivery->missing > 0 || managed->delivery_stale)));
}

/* The kernel is asked, since its event about the link may still be on its way. */
static void follow_link(struct managed_link *managed, uint64_t now_ms) {
    if (!managed->manager->cleaning &&
        link_is_set_down(managed->manager->ioctl_fd, managed->link.index))
        managed->delivery.frozen = true;
    else if (managed->delivery.frozen)
        delivery_thaw(&managed->delivery, now_ms);
}

/* Doubts wait for the end of a takeover, until which sockets cannot be told from one another. */
static bool has_questions(const struct managed_link *managed) {
    return (managed->delivery.suspected_foreign_joins.count > 0 && !managed->delivery.inherited) ||
           delivery_audit_is_due(&managed->delivery);
}

/* Returns when it has to be called again. */
static uint64_t answer_questions(struct managed_link *managed) {
    const struct foreign_joins_reading *reading = &managed->manager->foreign_joins;
    if (!has_questions(managed))
        return NEVER_MS;
    if (!foreign_joins_read(managed->manager))
        return 0;
    if (!managed->delivery.inherited)
        relay_settle_suspected_joins(managed);
    if (!has_questions(managed))
        return NEVER_MS;
    return table_earliest(&managed->delivery.suspected_foreign_joins) < reading->ended
               ? 0
               : reading->expire_ms;
}

static uint64_t change_kernel(struct managed_link *managed, uint64_t now_ms) {
    struct delivery *delivery = &managed->delivery;
    delivery->flush_owed &= managed->diverted;
    if (now_ms >= managed->deliver_again_ms) {
        const int r =
            delivery_step(delivery, !foreign_joins_are_being_read(managed->manager), now_ms);
        note_failure(managed, r == 0 && managed->delivery_stale ? -ENOMEM : r, now_ms);
    }
    const uint64_t questions_ms = answer_questions(managed);
    const bool may_leave = !foreign_joins_are_being_read(managed->manager);
    const uint64_t deadline_ms = delivery_deadline_ms(delivery, may_leave);
    const uint64_t step_ms = managed->delivery_failure ? managed->deliver_again_ms
                             : may_leave               ? deadline_ms
                                         : MIN(deadline_ms, now_ms + FOREIGN_JOINS_POLL_MS);
    return MIN(step_ms, questions_ms);
}

uint64_t link_delivery_step(struct managed_link *managed, uint64_t now_ms) {
    if (managed->delivery_stale && now_ms >= managed->deliver_again_ms) {
        managed->delivery_stale = false;
        link_delivery_update(managed, GROUP_SET_ALL);
    }
    if (!delivery_is_over(&managed->delivery)) {
        if (!managed->divert_tried)
            start_diverting(managed);
        if (managed
                ->diverted) /* a leave that is waiting there keeps its group from being forgotten */
            relay_diverted_packets(managed->manager);
        follow_link(managed, now_ms);
    }
    const uint64_t next_ms = managed->delivery.frozen ? NEVER_MS : change_kernel(managed, now_ms);
    if (delivery_is_over(&managed->delivery))
        link_delivery_end(managed);
    return next_ms;
}

void link_delivery_end(struct managed_link *managed) {
    delivery_clear(&managed->delivery);
    stop_diverting(managed);
}

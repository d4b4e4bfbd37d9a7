#include "igmphd/link/deliver.h"

#include "igmphd/delivery/delivery_audit.h"
#include "igmphd/link/foreign_joins.h"
#include "igmphd/link/relay.h"
#include "igmphd/link/send.h"
#include "lib/base/timer.h"
#include "lib/linux/sysctl.h"

#define RETRY_MS 1000

EVENT_CALLBACK(on_diverted, ports_relay_waiting)

int ports_delivery_listen(struct ports *ports) {
    if (ports->divert_event)
        return 0;
    ports->divert_event =
        event_new(ports->base, divert_fd(&ports->divert), EV_READ | EV_PERSIST, on_diverted, ports);
    if (ports->divert_event && event_add(ports->divert_event, NULL) == 0)
        return 0;
    timer_free(&ports->divert_event);
    return -ENOMEM;
}

void ports_delivery_renew(struct ports *ports) {
    divert_renew(&ports->divert, ports->divert.count > 0 ? ports_ip_fd(ports) : -1);
    task_schedule(&ports->renew_task,
                  ports->divert.count > 0 ? clock_now_ms() + DIVERT_RENEW_MS : NEVER_MS);
}

TASK_CALLBACK(on_renew_time, ports_delivery_renew)

int ports_delivery_start(struct ports *ports) {
    return task_init(&ports->renew_task, ports->tasks, on_renew_time, ports);
}

void ports_delivery_stop(struct ports *ports) {
    task_clear(&ports->renew_task);
    timer_free(&ports->divert_event);
    divert_clear(&ports->divert);
}

static void stop_diverting(struct port *port) {
    struct ports *ports = port->ports;
    port->divert_tried = false;
    port->divert_failure = 0;
    port->diverted = false;
    if (divert_remove(&ports->divert, port->link.index))
        task_schedule(&ports->renew_task, 0);
}

static void start_diverting(struct port *port) {
    struct ports *ports = port->ports;
    int r = divert_add(&ports->divert, port->link.index);
    if (r == 0)
        r = ports_delivery_listen(ports);
    if (r < 0)
        stop_diverting(port);
    port->diverted = r == 0;
    port->divert_tried = true;
    port->divert_failure = -r;
    port->delivery.repeat_ms =
        sysctl_of_link(port->link.name, "igmpv3_unsolicited_report_interval", 1000);
    if (!task_is_scheduled(&ports->renew_task))
        task_schedule(&ports->renew_task, r < 0 ? 0 : clock_now_ms() + DIVERT_RENEW_MS);
    if (r < 0 && !ports->warned_of_divert) {
        ports->warned_of_divert = true;
        log_write(LOG_WARNING, LOG_ABOUT(DELIVERY, port->link.name),
                  "%s: cannot use nftables (%s), which needs the modules " DIVERT_MODULES
                  "; delivering anyway, but the kernel reports delivered groups too, in its own "
                  "IGMP version",
                  port->link.name, strerror(-r));
    }
}

void port_delivery_update(struct port *port, const struct group_set *groups) {
    const struct port_desired *desired = port->desired;
    const bool any_wanted =
        desired && holds_delivered(desired->memberships, desired->deliver_all) > 0;
    if (!any_wanted && port->delivery.table.count == 0)
        return;
    AUTO_SET struct group_set wanted = {0};
    const unsigned holders = desired && desired->deliver_all ? HOLDERS_ALL : HOLDERS_DELIVERING;
    if ((any_wanted && holds_collect(desired->memberships, groups, holders, &wanted) < 0) ||
        delivery_want(&port->delivery, groups, &wanted) < 0)
        port->delivery_stale = true;
    port->deliver_again_ms = 0;
    port->delivery_failure = 0;
}

static void note_failure(struct port *port, int r, uint64_t now_ms) {
    if (r < 0 && port->delivery_failure == 0 && log_limit_allows(&port->ports->log_limit, now_ms))
        log_write(LOG_ERR, LOG_ABOUT(DELIVERY, port->link.name),
                  "%s: the kernel refused a join for delivery: %s; trying again every second",
                  port->link.name, strerror(-r));
    port->delivery_failure = -r;
    port->deliver_again_ms = r < 0 ? now_ms + RETRY_MS : 0;
}

bool port_delivery_is_busy(const struct port *port) {
    const struct delivery *delivery = &port->delivery;
    const bool may_join = port->delivery_failure == 0;
    return !delivery->frozen &&
           (delivery->surplus > 0 || (may_join && (delivery->missing > 0 || port->delivery_stale)));
}

/* The kernel is asked, since its event about the link may still be on its way. */
static void follow_link(struct port *port, uint64_t now_ms) {
    if (!port->ports->cleaning && link_is_set_down(port->ports->ioctl_fd, port->link.index))
        port->delivery.frozen = true;
    else if (port->delivery.frozen)
        delivery_thaw(&port->delivery, now_ms);
}

/* Doubts wait for the end of a takeover, until which sockets cannot be told from one another. */
static bool has_questions(const struct port *port) {
    return (port->delivery.doubts.count > 0 && !port->delivery.inherited) ||
           delivery_audit_is_due(&port->delivery);
}

/* Returns when it has to be called again. */
static uint64_t answer_questions(struct port *port) {
    const struct foreign_joins_reading *reading = &port->ports->foreign_joins;
    if (!has_questions(port))
        return NEVER_MS;
    if (!foreign_joins_read(port->ports))
        return 0;
    if (!port->delivery.inherited)
        port_settle_doubts(port);
    if (!has_questions(port))
        return NEVER_MS;
    return table_earliest(&port->delivery.doubts) < reading->ended ? 0 : reading->expire_ms;
}

static uint64_t change_kernel(struct port *port, uint64_t now_ms) {
    struct delivery *delivery = &port->delivery;
    delivery->flush_owed &= port->diverted;
    if (now_ms >= port->deliver_again_ms) {
        const int r = delivery_step(delivery, !foreign_joins_are_being_read(port->ports), now_ms);
        note_failure(port, r == 0 && port->delivery_stale ? -ENOMEM : r, now_ms);
    }
    const uint64_t questions_ms = answer_questions(port);
    const bool may_leave = !foreign_joins_are_being_read(port->ports);
    const uint64_t deadline_ms = delivery_deadline_ms(delivery, may_leave);
    const uint64_t step_ms = port->delivery_failure ? port->deliver_again_ms
                             : may_leave            ? deadline_ms
                                         : MIN(deadline_ms, now_ms + FOREIGN_JOINS_POLL_MS);
    return MIN(step_ms, questions_ms);
}

uint64_t port_delivery_step(struct port *port, uint64_t now_ms) {
    if (port->delivery_stale && now_ms >= port->deliver_again_ms) {
        port->delivery_stale = false;
        port_delivery_update(port, GROUP_SET_ALL);
    }
    if (!delivery_is_over(&port->delivery)) {
        if (!port->divert_tried)
            start_diverting(port);
        if (port->diverted) /* a leave that is waiting there keeps its group from being forgotten */
            ports_relay_waiting(port->ports);
        follow_link(port, now_ms);
    }
    const uint64_t next_ms = port->delivery.frozen ? NEVER_MS : change_kernel(port, now_ms);
    if (delivery_is_over(&port->delivery))
        port_delivery_end(port);
    return next_ms;
}

void port_delivery_end(struct port *port) {
    delivery_clear(&port->delivery);
    stop_diverting(port);
}

#include "igmphd/link/relay.h"

#include "igmphd/delivery/delivery_audit.h"
#include "igmphd/delivery/ip_sender.h"
#include "igmphd/delivery/kernel_reports.h"
#include "igmphd/delivery/suspected_joins.h"
#include "igmphd/link/foreign_joins.h"
#include "igmphd/link/send.h"
#include "lib/base/clock.h"
#include "lib/base/wire.h"
#include "lib/igmp/relay.h"

#define DOUBTS_PER_STEP 64

struct relaying {
    struct port *port;
    struct packet packet;
};

/*
 * The kernel knows nothing of the groups that we hold without delivery, and a switch would take
 * its leave as ours too. This needs no memory of who caused the record, so it outlasts a restart.
 */
static enum relay_verdict prevent_harm(struct port *port, const struct group_record *record,
                                       uint32_t source) {
    if (!port->desired)
        return RELAY_PASS;
    struct host *host = port->desired->memberships;
    if (source != SOURCE_ANY) {
        const bool refuses = record->kind == BLOCK_OLD_SOURCES || records_excludes(record);
        if (!refuses || !host_reports_source(host, record->group, source))
            return RELAY_PASS;
        port->counts.leaves_undone += records_narrows(record);
        return RELAY_WITHHOLD;
    }
    if (record->kind != CHANGE_TO_INCLUDE || !host_is_hurt_by(host, record))
        return RELAY_PASS;
    port->counts.leaves_undone++;
    host_restate(host, record->group);
    task_schedule(port->desired->reader, 0);
    return RELAY_AS_ALLOW;
}

static bool note_withheld_report(const struct relaying *relaying, uint32_t group) {
    const uint8_t *packet = relaying->packet.bytes;
    const struct doubt doubt = {wire_get32(packet + 12), packet[wire_ip_header_length(packet)]};
    return doubts_add(&relaying->port->delivery.doubts, group, doubt,
                      relaying->port->ports->pool.readings);
}

static enum relay_verdict judge(const struct group_record *record, uint32_t source, void *context) {
    const struct relaying *relaying = context;
    struct port *port = relaying->port;
    const bool covered =
        port->desired && host_reports_any_source(port->desired->memberships, record->group);
    const enum report_cause cause =
        kernel_reports_cause(&port->delivery, record, source, covered, clock_now_ms());
    if (cause == CAUSE_OURS ||
        (cause == CAUSE_UNKNOWN && note_withheld_report(relaying, record->group)))
        return RELAY_WITHHOLD;
    return prevent_harm(port, record, source);
}

static void pass_on(struct port *port, struct packet packet) {
    const bool sent = port_send_as_kernel(port, &packet, 1) == 1;
    port->counts.relayed += sent;
    port->counts.relay_errors += !sent;
}

static void relay(void *context, int index, struct packet packet) {
    struct ports *ports = context;
    struct port *port = port_find(ports, index);
    if (!port) { /* the diversion has just ended */
        ip_sender_send(ports_ip_fd(ports), index, packet, 0);
        return;
    }
    const size_t length = packet.length;
    packet.length = relay_filter(packet.bytes, length, judge, &(struct relaying){port, packet});
    port->counts.withheld += packet.length < length;
    if (packet.length > 0)
        pass_on(port, packet);
    if (port->delivery.doubts.count > 0 || delivery_audit_is_due(&port->delivery))
        task_schedule(&port->task, 0);
}

void ports_relay_waiting(struct ports *ports) {
    if (ports->takeover != TAKEOVER_STARTING && divert_receive(&ports->divert, relay, ports) < 0 &&
        log_limit_allows(&ports->log_limit, clock_now_ms()))
        log_write(LOG_WARNING, LOG_ABOUT(DELIVERY, NULL),
                  "some of the kernel's own IGMP was lost on its way through igmphd; other "
                  "programs' memberships are reported again at the next query");
}

static void send_withheld_report(struct port *port, uint32_t group, const struct doubt *doubt) {
    uint8_t bytes[FRAME_SIZE_MAX];
    const struct outgoing report = {group, doubt->report_type};
    pass_on(port, (struct packet){bytes, frame_build(bytes, &report, doubt->source, true)});
}

/* Only the kernel knows which sources the program wants, and which version it speaks. */
static void ask_kernel(struct port *port, uint32_t group) {
    uint8_t bytes[FRAME_SIZE_MAX];
    const struct packet query = {bytes, frame_build_local_query(bytes, group)};
    port->counts.relay_errors +=
        ip_sender_send(ports_ip_fd(port->ports), port->link.index, query, 0) < 0;
}

struct settling {
    struct port *port;
    int left;
};

static enum table_step settle(struct table_entry *entry, void *context) {
    struct settling *settling = context;
    const struct doubt *doubt = entry->value;
    if (settling->left == 0)
        return TABLE_STOP;
    if (!foreign_joins_want(settling->port, entry->key, SOURCE_ANY))
        return TABLE_REMOVE;
    if (doubt->report_type != 0)
        send_withheld_report(settling->port, entry->key, doubt);
    else if (doubt->any_source || foreign_joins_may_hide_behind_pairs(settling->port, entry->key))
        ask_kernel(settling->port, entry->key);
    settling->left--;
    return TABLE_REMOVE;
}

void port_settle_doubts(struct port *port) {
    const uint32_t ended = port->ports->foreign_joins.ended;
    if (ended > 0)
        table_visit_due(&port->delivery.doubts, GROUP_SET_ALL, 0, ended - 1, settle,
                        &(struct settling){port, DOUBTS_PER_STEP});
}

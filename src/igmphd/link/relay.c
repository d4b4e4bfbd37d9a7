#include "igmphd/link/relay.h"

#include "igmphd/delivery/delivery_audit.h"
#include "igmphd/delivery/kernel_reports.h"
#include "igmphd/delivery/suspected_joins.h"
#include "igmphd/link/foreign_joins.h"
#include "igmphd/link/send.h"
#include "lib/base/clock.h"
#include "lib/base/wire.h"
#include "lib/igmp/relay.h"
#include "lib/linux/ip_sender.h"

#define SUSPECTED_PER_STEP 64
#define ANSWER_WITHIN_MS 100

struct relay_batch {
    struct managed_link *managed;
    struct packet packet;
};

static bool refuses_sources(const struct group_record *record) {
    return record->kind == BLOCK_OLD_SOURCES || records_excludes(record);
}

/*
 * The record may be the end of our own delivery, which a program's sources or a restart can hide.
 * The packet cannot wait, so it passes on a host whose groups take more than a slice to read.
 */
static enum relay_verdict spare_guests(struct managed_link *managed,
                                       const struct group_record *record, uint32_t source) {
    const bool ends =
        source == SOURCE_ANY ? record->kind == CHANGE_TO_INCLUDE : refuses_sources(record);
    if (!ends || !foreign_joins_read(managed->manager) ||
        !guest_joins_want(&managed->manager->foreign_joins.guests, &managed->link, record->group))
        return RELAY_PASS;
    return source == SOURCE_ANY ? RELAY_AS_ALLOW : RELAY_WITHHOLD;
}

/*
 * The kernel knows nothing of the groups that we hold without delivery, and a switch would take
 * its leave as ours too. This needs no memory of who caused the record, so it outlasts a restart.
 */
static enum relay_verdict prevent_harm(struct managed_link *managed,
                                       const struct group_record *record, uint32_t source) {
    if (!managed->desired)
        return RELAY_PASS;
    struct host *host = managed->desired->memberships;
    if (source != SOURCE_ANY) {
        if (!refuses_sources(record) || !host_reports_source(host, record->group, source))
            return RELAY_PASS;
        managed->counts.leaves_undone += records_narrows(record);
        return RELAY_WITHHOLD;
    }
    if (record->kind != CHANGE_TO_INCLUDE || !host_is_hurt_by(host, record))
        return RELAY_PASS;
    managed->counts.leaves_undone++;
    host_restate(host, record->group);
    task_schedule(managed->desired->reader, 0);
    return RELAY_AS_ALLOW;
}

static bool note_withheld_report(const struct relay_batch *relaying, uint32_t group) {
    const uint8_t *packet = relaying->packet.bytes;
    const struct suspected_join suspected = {wire_get32(packet + 12),
                                             packet[wire_ip_header_length(packet)]};
    return suspected_joins_add(&relaying->managed->delivery.suspected_foreign_joins, group,
                               suspected, relaying->managed->manager->pool.readings);
}

static enum relay_verdict judge(const struct group_record *record, uint32_t source, void *context) {
    const struct relay_batch *relaying = context;
    struct managed_link *managed = relaying->managed;
    const bool covered =
        managed->desired && host_reports_any_source(managed->desired->memberships, record->group);
    const enum report_cause cause =
        kernel_reports_cause(&managed->delivery, record, source, covered, clock_now_ms());
    if (cause == CAUSE_OURS ||
        (cause == CAUSE_UNKNOWN && note_withheld_report(relaying, record->group)))
        return RELAY_WITHHOLD;
    const enum relay_verdict verdict = prevent_harm(managed, record, source);
    return verdict == RELAY_PASS ? spare_guests(managed, record, source) : verdict;
}

static void pass_on(struct managed_link *managed, struct packet packet) {
    const bool sent = link_send_as_kernel(managed, &packet, 1) == 1;
    managed->counts.relayed += sent;
    managed->counts.relay_errors += !sent;
}

static void relay(void *context, int index, struct packet packet) {
    struct link_manager *manager = context;
    struct managed_link *managed = managed_find(manager, index);
    if (!managed) { /* the diversion has just ended */
        ip_sender_send(link_manager_ip_fd(manager), index, packet, 0);
        return;
    }
    const size_t length = packet.length;
    packet.length =
        relay_filter(packet.bytes, length, judge, &(struct relay_batch){managed, packet});
    managed->counts.withheld += packet.length < length;
    if (packet.length > 0)
        pass_on(managed, packet);
    if (managed->delivery.suspected_foreign_joins.count > 0 ||
        delivery_audit_is_due(&managed->delivery))
        task_schedule(&managed->task, 0);
}

void relay_diverted_packets(struct link_manager *manager) {
    if (manager->takeover != TAKEOVER_STARTING &&
        divert_receive(&manager->divert, relay, manager) < 0 &&
        log_limit_allows(&manager->log_limit, clock_now_ms()))
        log_write(LOG_WARNING, LOG_ABOUT(DELIVERY, NULL),
                  "some of the kernel's own IGMP was lost on its way through igmphd; other "
                  "programs' memberships are reported again at the next query");
}

static void send_withheld_report(struct managed_link *managed, uint32_t group,
                                 const struct suspected_join *suspected) {
    uint8_t bytes[FRAME_SIZE_MAX];
    const struct outgoing report = {group, suspected->report_type};
    pass_on(managed, (struct packet){bytes, frame_build(bytes, &report, suspected->source, true)});
}

struct suspected_scan {
    struct managed_link *managed;
    int left;
};

static enum table_step settle(struct table_entry *entry, void *context) {
    struct suspected_scan *settling = context;
    const struct suspected_join *suspected = entry->value;
    if (settling->left == 0)
        return TABLE_STOP;
    if (!foreign_joins_want(settling->managed, entry->key, SOURCE_ANY))
        return TABLE_REMOVE;
    if (suspected->report_type != 0)
        send_withheld_report(settling->managed, entry->key, suspected);
    else if (suspected->any_source ||
             foreign_joins_may_hide_behind_pairs(settling->managed, entry->key))
        link_query_kernel(settling->managed, entry->key, ANSWER_WITHIN_MS);
    settling->left--;
    return TABLE_REMOVE;
}

void relay_settle_suspected_joins(struct managed_link *managed) {
    const uint32_t ended = managed->manager->foreign_joins.ended;
    if (ended > 0)
        table_visit_due(&managed->delivery.suspected_foreign_joins, GROUP_SET_ALL, 0, ended - 1,
                        settle, &(struct suspected_scan){managed, SUSPECTED_PER_STEP});
}

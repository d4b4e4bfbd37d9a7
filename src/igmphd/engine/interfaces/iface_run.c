#include "igmphd/engine/interfaces/iface_run.h"

#include "igmphd/engine/interfaces/fallback.h"
#include "igmphd/engine/interfaces/iface_link.h"
#include "igmphd/engine/interfaces/iface_send.h"
#include "igmphd/link/filter_snapshot.h"
#include "igmphd/link/send.h"
#include "lib/base/clock.h"
#include "lib/linux/ipv4.h"

#include <malloc.h>

enum {
    TRIM_BYTES = 128 << 10,
};

static void undo_leaves(struct iface *iface, const uint8_t *igmp, size_t length) {
    struct record_reader reader = records_of(igmp, length);
    struct group_record record;
    struct outgoing report;
    while (records_next(&reader, &record)) {
        if (!host_is_hurt_by(&iface->host, &record) ||
            !host_on_local_leave(&iface->host, record.group, &report))
            continue;
        iface->counters[COUNTER_LEAVES_UNDONE]++;
        if (report.type != 0)
            iface_send_now(iface, &report, 1);
    }
}

static bool has_address(void *context, uint32_t address) {
    struct iface *iface = context;
    if (address_is_multicast(address))
        return host_is_member(&iface->host, address);
    struct link_addresses addresses = {.wanted = address};
    return (address != 0 && address == iface->source) ||
           (ipv4_addresses(&iface->engine->links, iface->managed->link.index, &addresses) == 0 &&
            addresses.has_wanted);
}

static void on_packet(void *context, struct packet packet, struct arrival arrival) {
    struct iface *iface = context;
    struct host *host = &iface->host;
    struct message message;
    const enum verdict verdict =
        rules_judge(rules_of(host->settings.protocol), packet.bytes, packet.length, arrival,
                    (struct own_addresses){iface->source, has_address, iface}, &message);
    const uint8_t *igmp = packet.bytes + message.header_length;
    if (arrival.outgoing && message.type != IGMP_QUERY) {
        if (message.length > 0)
            undo_leaves(iface, igmp, message.length);
        return;
    }
    iface->has_local_querier |= arrival.outgoing;
    iface->received[verdict]++;
    bool suppressed = false;
    if (verdict == VERDICT_QUERY && rules_queried_group(&message) == 0)
        filter_snapshot_audit_soon(&iface->engine->manager);
    if (verdict == VERDICT_QUERY)
        host_on_query(host, &message);
    else if (verdict == VERDICT_REPORT)
        suppressed = host_on_report(host, &message);
    iface->counters[COUNTER_REPORTS_SUPPRESSED] += suppressed;
    iface_emit(iface, (struct engine_event){EVENT_RECEIVED,
                                            .received = {verdict, &message, igmp, suppressed}});
}

/* free() alone keeps the pages of a table that has shrunk. */
static void give_memory_back(struct iface *iface) {
    const size_t bytes = host_bytes(&iface->host);
    iface->peak_bytes = MAX(iface->peak_bytes, bytes);
    if (iface->peak_bytes - bytes >= MAX(TRIM_BYTES, bytes / 4)) {
        malloc_trim(0);
        iface->peak_bytes = bytes;
    }
}

bool iface_run(struct iface *iface) {
    if (clock_now_ms() >= iface->update_again_ms)
        iface_update_link(iface, NOTICE_NONE);
    host_advance(&iface->host, clock_now_ms());
    if (iface->managed)
        managed_hear_routers(iface->managed, iface->monitors + iface->engine->monitors > 0);
    /* Listening comes first: a neighbour's report may be waiting to suppress ours. */
    if (iface->managed &&
        packet_receive(iface->managed->fd, &iface->managed->link, on_packet, iface))
        iface_take_counts(iface);
    const uint64_t not_before_ms = iface->managed ? iface_send_due(iface) : 0;
    uint32_t window_ms;
    if (host_take_refresh(&iface->host, &window_ms) && iface->managed)
        link_query_kernel(iface->managed, 0, window_ms);
    const uint64_t review_ms = MIN(fallback_update(iface), iface->update_again_ms);
    give_memory_back(iface);
    if (!iface_is_needed(iface))
        return false;
    const uint64_t deadline_ms = host_deadline_ms(&iface->host);
    task_schedule(&iface->task, MIN(MAX(deadline_ms, not_before_ms), review_ms));
    iface_emit(iface, (struct engine_event){.kind = EVENT_WOKE});
    return true;
}

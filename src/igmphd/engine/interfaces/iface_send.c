#include "igmphd/engine/interfaces/iface_send.h"

#include "igmphd/link/foreign_joins.h"
#include "igmphd/link/send.h"

enum {
    BATCHES_PER_WAKEUP = 8,
    BACKOFF_MAX_MS = 256,
    BUSY_REPORTS = 16,  /* due at once, which makes an interface busy */
    BUSY_PAUSE_MS = 10, /* in which a busy interface lets reports gather */
};

static ssize_t send_packets(struct iface *iface, const struct packet *packets, size_t count) {
    struct managed_link *managed = iface->managed;
    /* A router on this host hears only what passes IP. If that fails, the wire still counts. */
    ssize_t sent = iface->is_routed || iface->has_local_querier
                       ? link_send_as_kernel(managed, packets, count)
                       : 0;
    if (sent <= 0)
        sent = packet_send(managed->fd, &managed->link, packets, count);
    const struct link *returned =
        iface->returned_port ? links_by_index(&iface->engine->links, iface->returned_port) : NULL;
    if (sent > 0 && returned && returned->forwards && returned->master == iface->plain_bridge)
        packet_send(managed->fd, returned, packets, (size_t)sent);
    iface->counters[COUNTER_SEND_ERRORS] += sent < (ssize_t)count;
    if (sent < 0 && iface->send_failure == 0)
        iface->failing_since_ms = iface->host.now_ms;
    iface->send_failure = (int)-MIN(sent, 0);
    return sent;
}

ssize_t iface_send_now(struct iface *iface, const struct outgoing *messages, size_t count) {
    uint8_t bytes[PACKET_BATCH][FRAME_SIZE_MAX];
    struct packet packets[PACKET_BATCH];
    const bool router_alert = iface->settings.of[SETTING_ROUTER_ALERT];
    for (size_t i = 0; i < count; i++)
        packets[i] = (struct packet){
            bytes[i], frame_build(bytes[i], &messages[i], iface->source, router_alert)};
    const ssize_t result = send_packets(iface, packets, count);
    const size_t sent = (size_t)MAX(result, 0);
    for (size_t i = 0; i < sent; i++)
        iface->counters[messages[i].type == IGMP_V2_LEAVE ? COUNTER_LEAVES_SENT
                                                          : COUNTER_REPORTS_SENT]++;
    iface_emit(iface, (struct engine_event){EVENT_SENT, .sent = {messages, sent}});
    return result;
}

/* A switch would take our leave as that of the whole port. Returns how many messages remain. */
static size_t drop_harmful_leaves(const struct iface *iface, struct outgoing *messages,
                                  size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (messages[i].type != IGMP_V2_LEAVE ||
            !foreign_joins_forbid_leave(iface->managed, messages[i].group, SOURCE_ANY))
            messages[kept++] = messages[i];
    return kept;
}

/* A full queue gives no event when it drains (ENOBUFS), so sending is retried by the clock. */
static void note_progress(struct iface *iface, size_t sent, size_t unsent) {
    if (sent > 0)
        iface->backoff_ms = 0;
    if (unsent > 0) {
        iface->backoff_ms = MIN(MAX(iface->backoff_ms * 2, 1), BACKOFF_MAX_MS);
        iface->send_again_ms = iface->host.now_ms + iface->backoff_ms;
    }
    if (host_unreported(&iface->host) == 0)
        iface->returned_port = 0;
}

/* Returns how many messages it has dealt with. */
static size_t send_batch(struct iface *iface) {
    struct outgoing due[PACKET_BATCH];
    const size_t taken = host_take(&iface->host, due, PACKET_BATCH);
    const size_t count = drop_harmful_leaves(iface, due, taken);
    const ssize_t result = count > 0 ? iface_send_now(iface, due, count) : 0;
    const size_t unsent = count - (size_t)MAX(result, 0);
    host_put_back(&iface->host, due + count - unsent, unsent);
    note_progress(iface, count - unsent, unsent);
    return taken - unsent;
}

static bool spares(uint32_t group, uint32_t source, void *managed) {
    return foreign_joins_forbid_leave(managed, group, source);
}

/* Sends frames of version 3, and returns how many have left. */
static size_t send_frames(struct iface *iface) {
    struct host *host = &iface->host;
    struct packet packets[PACKET_BATCH];
    const bool router_alert = iface->settings.of[SETTING_ROUTER_ALERT];
    const size_t count = host_take_frames(host, PACKET_BATCH, spares, iface->managed);
    for (size_t i = 0; i < count; i++)
        packets[i].bytes = outbox_packet(&host->v3.outbox, host->v3.outbox.sent + i, iface->source,
                                         router_alert, &packets[i].length);
    const ssize_t result = count > 0 ? send_packets(iface, packets, count) : 0;
    const size_t sent = (size_t)MAX(result, 0);
    const size_t header = router_alert ? IP_HEADER_MAX : IP_HEADER_SIZE;
    for (size_t i = 0; i < sent; i++)
        iface_emit(iface,
                   (struct engine_event){EVENT_SENT_V3, .report = {packets[i].bytes + header,
                                                                   packets[i].length - header}});
    iface->counters[COUNTER_REPORTS_SENT] += sent;
    /* They were packed before the MTU shrank, and will never fit. */
    host_frames_sent(host,
                     result == -EMSGSIZE ? host->v3.outbox.count - host->v3.outbox.sent : sent);
    if (result == -EMSGSIZE)
        host_announce(host);
    note_progress(iface, sent, count - sent);
    return sent;
}

uint64_t iface_send_due(struct iface *iface) {
    const uint64_t now_ms = iface->host.now_ms;
    /* Until they are closed, an earlier daemon's sockets look like another program's. */
    iface->host.pauses_leaves = iface->engine->manager.pool.discarding;
    if (host_owes_leaves(&iface->host) && now_ms >= iface->send_again_ms &&
        !foreign_joins_read(&iface->engine->manager))
        return 0;
    size_t total = 0;
    for (int i = 0; i < BATCHES_PER_WAKEUP && now_ms >= iface->send_again_ms; i++) {
        const bool packs = host_speaks_v3(&iface->host);
        const size_t sent = packs ? send_frames(iface) : send_batch(iface);
        total += sent;
        if (sent < PACKET_BATCH && total >= BUSY_REPORTS && !packs)
            return MAX(iface->send_again_ms, now_ms + BUSY_PAUSE_MS);
        if (sent < PACKET_BATCH)
            break;
    }
    return iface->send_again_ms;
}

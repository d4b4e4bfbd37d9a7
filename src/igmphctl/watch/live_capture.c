#include "igmphctl/watch/live_capture.h"

#include "lib/linux/packet.h"

#include <math.h>
#include <net/if.h>

#define SHIFT_MIN_S 0.01
#define PAUSE_MAX_MS 10
#define PAUSE_SHARE 0.125 /* of a buffer, that a pause should fill at most */

struct link_ring {
    char interface[LINK_NAME_SIZE];
    size_t link; /* its position in the channel table */
    struct packet_ring ring;
    bool has_woken;
};

/* What a packet is counted with. */
struct ring_reader {
    const struct live_capture *capture;
    struct channel_table *table;
    struct link_ring *named;
    double now_s;
};

double capture_now_s(struct live_capture *capture) {
    const double before_s = (double)clock_now_ns() / 1e9;
    const double wall_s = clock_wall_s();
    const double after_s = (double)clock_now_ns() / 1e9;
    if (capture->origin_s == 0)
        capture->origin_s = wall_s - after_s;
    const double now_s = capture->origin_s + after_s;
    if (after_s - before_s < SHIFT_MIN_S / 10 &&
        fabs(wall_s - now_s - capture->shift_s) >= SHIFT_MIN_S) {
        capture->shift_s = wall_s - now_s;
        capture->shifted_s = now_s;
    }
    return now_s;
}

static void retire_ring(struct live_capture *capture, size_t index) {
    capture->dropped_before += ring_drops(&capture->rings[index].ring);
    ring_supply_retire(&capture->supply, &capture->rings[index].ring);
    capture->rings[index] = capture->rings[--capture->count];
}

static bool keeps_ring(const struct link_ring *named, const struct watched_link *link) {
    const unsigned index = if_nametoindex(named->interface);
    return link->joined_count > 0 && strcmp(link->label.name, named->interface) == 0 &&
           (index == named->ring.index || (index == 0 && errno != ENODEV)) &&
           packet_is_bound(named->ring.fd);
}

/* Returns -EAGAIN if no ring is ready for it. */
static int start_link(struct live_capture *capture, struct watched_link *link, size_t position) {
    struct link_ring added = {.link = position};
    memcpy(added.interface, link->label.name, sizeof(added.interface));
    if (if_nametoindex(added.interface) == 0 && errno == ENODEV)
        return -ENODEV;
    link->drops_s = capture_now_s(capture); /* a link that is there may have had packets already */
    if (!ring_supply_take(&capture->supply, &added.ring))
        return capture->failure < 0 ? capture->failure : -EAGAIN;
    int r = ring_start(&added.ring, added.interface, RING_PAYLOADS);
    if (r == 0)
        r = ARRAY_APPEND(capture->rings, capture->count, capture->capacity, added);
    if (r < 0)
        ring_supply_retire(&capture->supply, &added.ring);
    return r;
}

/* Gives how many links are there and are not captured. */
static int start_links(struct live_capture *capture, struct channel_table *table, size_t *wanted,
                       struct error *error) {
    int failure = 0;
    *wanted = 0;
    if (!ring_supply_is_busy(&capture->supply))
        capture->failure = capture->supply.failure;
    FOR_EACH (link, table->links, table->link_count) {
        const int r = link->is_captured || link->joined_count == 0
                          ? -ENODEV
                          : start_link(capture, link, (size_t)(link - table->links));
        link->is_captured |= r == 0;
        link->is_waiting = r == -EAGAIN;
        *wanted += r < 0 && r != -ENODEV;
        if (r < 0 && r != -ENODEV && r != -EAGAIN)
            failure = FAIL(error, -EIO, "cannot capture on %s: %s", link->label.name,
                           r == -EPERM ? "that needs CAP_NET_RAW; run this as root" : strerror(-r));
    }
    return failure;
}

int capture_follow(struct live_capture *capture, struct channel_table *table,
                   enum follow_cause cause, struct error *error) {
    for (size_t i = capture->count; cause != FOLLOW_SUPPLY && i-- > 0;) {
        struct watched_link *link = &table->links[capture->rings[i].link];
        if (!(link->is_captured = keeps_ring(&capture->rings[i], link)))
            retire_ring(capture, i);
    }
    size_t wanted;
    const int r = start_links(capture, table, &wanted, error);
    if (r == 0 || cause != FOLLOW_SUPPLY) /* what has just failed is tried again later */
        ring_supply_order(&capture->supply, capture->count, wanted, cause == FOLLOW_START);
    return cause == FOLLOW_START ? start_links(capture, table, &wanted, error) : r;
}

static void pass_drops_on(const struct live_capture *capture, struct link_ring *named,
                          struct channel_table *table) {
    struct watched_link *link = &table->links[named->link];
    if (named->ring.drops_s != 0)
        link->drops_s = MAX(link->drops_s, named->ring.drops_s - capture->shift_s);
    named->ring.drops_s = 0;
}

static void on_packet(void *context, struct captured_packet *packet) {
    const struct ring_reader *reader = context;
    const struct live_capture *capture = reader->capture;
    /* Just after the calendar was set, a time stamp may be by the old one or by the new. */
    packet->time_s = reader->now_s < capture->shifted_s + RING_DELAY_S
                         ? reader->now_s
                         : packet->time_s - capture->shift_s;
    pass_drops_on(capture, reader->named, reader->table);
    channel_table_count(reader->table, reader->named->link, packet);
}

/* Waking up, with cold caches, costs more than checking a block. So a busy link is left to fill. */
static void plan_pause(struct live_capture *capture, double share) {
    if (share == 0 || share > PAUSE_SHARE)
        capture->pause_ms = share == 0 || share > 2 * PAUSE_SHARE ? 0 : capture->pause_ms / 2;
    else
        capture->pause_ms = MIN(capture->pause_ms + 1, PAUSE_MAX_MS);
}

void capture_read(struct live_capture *capture, struct channel_table *table, struct loop *loop,
                  int timeout_ms) {
    for (size_t i = 0; capture->pause_ms == 0 && i < capture->count; i++)
        loop_listen(loop, capture->rings[i].ring.fd, &capture->rings[i].has_woken);
    loop_turn_for(
        loop, (uint64_t)(capture->pause_ms > 0 ? MIN(capture->pause_ms, timeout_ms) : timeout_ms));
    double share = 0;
    struct ring_reader reader = {capture, table, .now_s = capture_now_s(capture)};
    table->clock.shift_s = capture->shift_s;
    for (size_t i = 0; i < capture->count; i++) {
        reader.named = &capture->rings[i];
        const double own = ring_read(&reader.named->ring, on_packet, &reader);
        share = MAX(share, own);
        /* Clears the error of a link that went down; the socket goes on once it is up. */
        if (reader.named->has_woken && own == 0)
            ring_has_failed(&reader.named->ring);
        reader.named->has_woken = false;
    }
    plan_pause(capture, share);
}

uint64_t capture_drops(struct live_capture *capture, struct channel_table *table) {
    uint64_t drops = capture->dropped_before;
    for (size_t i = 0; i < capture->count; i++) {
        drops += ring_drops(&capture->rings[i].ring);
        pass_drops_on(capture, &capture->rings[i], table);
    }
    return drops;
}

void capture_clear(struct live_capture *capture) {
    while (capture->count > 0)
        retire_ring(capture, capture->count - 1);
    ring_supply_clear(&capture->supply);
    free(capture->rings);
    *capture = (struct live_capture){0};
}

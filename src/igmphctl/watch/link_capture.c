#include "igmphctl/watch/link_capture.h"

#include "igmphctl/capture/packet_ring.h"

#include <math.h>
#include <net/if.h>

#define SHIFT_MIN_S 0.01
#define PAUSE_MAX_MS 10
#define PAUSE_SHARE 0.125 /* of a buffer, that a pause should fill at most */

struct named_tap {
    char interface[TRAFFIC_NAME_SIZE];
    size_t link; /* among those of the table */
    struct tap tap;
    bool has_woken;
};

/* What a packet is counted with. */
struct reading {
    const struct capture *capture;
    struct traffic *traffic;
    struct named_tap *named;
    double now_s;
};

double capture_now_s(struct capture *capture) {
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

static void close_tap(struct capture *capture, size_t index) {
    capture->dropped_before += tap_drops(&capture->taps[index].tap);
    tap_close(&capture->taps[index].tap);
    capture->taps[index] = capture->taps[--capture->count];
}

static int open_tap(struct capture *capture, struct traffic_link *link, size_t position,
                    struct error *error) {
    if (ARRAY_RESERVE(capture->taps, capture->capacity, capture->count + 1) < 0)
        return FAIL_MEMORY(error);
    struct named_tap *added = &capture->taps[capture->count];
    memcpy(added->interface, link->name, sizeof(added->interface));
    added->link = position;
    added->has_woken = false;
    const int r =
        tap_open(&added->tap, link->name, (size_t)tap_buffer_bytes(capture->count), TAP_PAYLOADS);
    capture->count += r == 0;
    if (r != -ENODEV) /* a link that is there may have had packets already */
        link->blind_s = capture_now_s(capture);
    if (r == 0 || r == -ENODEV)
        return 0;
    return FAIL(error, -EIO, "cannot capture on %s: %s", link->name,
                r == -EPERM ? "that needs CAP_NET_RAW; run this as root" : strerror(-r));
}

static bool keeps_tap(struct named_tap *named, const struct traffic *traffic, size_t links) {
    if (named->link >= links || strcmp(traffic->links[named->link].name, named->interface) != 0)
        for (named->link = 0; named->link < links; named->link++)
            if (strcmp(traffic->links[named->link].name, named->interface) == 0)
                break;
    const unsigned index = if_nametoindex(named->interface);
    return named->link < links && !tap_is_orphaned(&named->tap) &&
           (index == named->tap.index || (index == 0 && errno != ENODEV));
}

int capture_follow(struct capture *capture, struct traffic *traffic, struct error *error) {
    const size_t joined = traffic->count - traffic->left_count;
    const size_t links = joined > 0 ? traffic->groups[joined - 1].link + 1 : 0;
    for (size_t i = capture->count; i-- > 0;)
        if (!keeps_tap(&capture->taps[i], traffic, links))
            close_tap(capture, i);
    int failure = 0;
    for (size_t link = 0; link < links; link++) {
        size_t i = 0;
        while (i < capture->count && capture->taps[i].link != link)
            i++;
        const int r =
            i < capture->count ? 0 : open_tap(capture, &traffic->links[link], link, error);
        failure = r < 0 ? r : failure;
    }
    return failure;
}

static void pass_drops_on(const struct capture *capture, struct named_tap *named,
                          struct traffic *traffic) {
    struct traffic_link *link = &traffic->links[named->link];
    if (named->tap.blind_s != 0)
        link->blind_s = MAX(link->blind_s, named->tap.blind_s - capture->shift_s);
    named->tap.blind_s = 0;
}

static void on_packet(void *context, struct tapped *tapped) {
    const struct reading *reading = context;
    const struct capture *capture = reading->capture;
    /* Just after the calendar was set, a time stamp may be by the old one or by the new. */
    tapped->time_s = reading->now_s < capture->shifted_s + TAP_STRAGGLERS_S
                         ? reading->now_s
                         : tapped->time_s - capture->shift_s;
    pass_drops_on(capture, reading->named, reading->traffic);
    traffic_count(reading->traffic, reading->named->link, tapped);
}

/* Waking up, with cold caches, costs more than checking a block. So a busy link is left to fill. */
static void plan_pause(struct capture *capture, double share) {
    if (share == 0 || share > PAUSE_SHARE)
        capture->pause_ms = share == 0 || share > 2 * PAUSE_SHARE ? 0 : capture->pause_ms / 2;
    else
        capture->pause_ms = MIN(capture->pause_ms + 1, PAUSE_MAX_MS);
}

void capture_read(struct capture *capture, struct traffic *traffic, struct loop *loop,
                  int timeout_ms) {
    for (size_t i = 0; capture->pause_ms == 0 && i < capture->count; i++)
        loop_listen(loop, capture->taps[i].tap.fd, &capture->taps[i].has_woken);
    loop_turn_for(
        loop, (uint64_t)(capture->pause_ms > 0 ? MIN(capture->pause_ms, timeout_ms) : timeout_ms));
    double share = 0;
    struct reading reading = {capture, traffic, .now_s = capture_now_s(capture)};
    traffic->clock.shift_s = capture->shift_s;
    for (size_t i = 0; i < capture->count; i++) {
        reading.named = &capture->taps[i];
        const double own = tap_read(&reading.named->tap, on_packet, &reading);
        share = MAX(share, own);
        /* This clears the error of a link that went down. The socket goes on when it is up again.
         */
        if (reading.named->has_woken && own == 0)
            tap_has_failed(&reading.named->tap);
        reading.named->has_woken = false;
    }
    plan_pause(capture, share);
}

uint64_t capture_drops(struct capture *capture, struct traffic *traffic) {
    uint64_t drops = capture->dropped_before;
    for (size_t i = 0; i < capture->count; i++) {
        drops += tap_drops(&capture->taps[i].tap);
        pass_drops_on(capture, &capture->taps[i], traffic);
    }
    return drops;
}

void capture_clear(struct capture *capture) {
    while (capture->count > 0)
        close_tap(capture, capture->count - 1);
    free(capture->taps);
    *capture = (struct capture){0};
}

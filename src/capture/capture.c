#include "capture/capture.h"

#include "capture/tap.h"

#include <poll.h>
#include <stdio.h>
#include <string.h>

struct named_tap {
    char interface[IF_NAMESIZE];
    struct tap tap;
    struct traffic *traffic;
};

int capture_add(struct capture *capture, const char *interface, struct error *error) {
    for (size_t i = 0; i < capture->count; i++)
        if (strcmp(capture->taps[i].interface, interface) == 0)
            return 0;
    struct named_tap *taps =
        util_grow(capture->taps, &capture->capacity, capture->count + 1, sizeof(*taps));
    if (!taps)
        return FAIL_MEMORY(error);
    capture->taps = taps;
    struct named_tap *added = &taps[capture->count];
    snprintf(added->interface, IF_NAMESIZE, "%s", interface);
    const int r =
        tap_open(&added->tap, interface, (size_t)tap_buffer_bytes(capture->count), TAP_WATCH);
    capture->count += r == 0;
    if (r == 0 || r == -ENODEV || r == -ENETDOWN)
        return 0;
    return FAIL(error, -EIO, "cannot capture on %s: %s", interface,
                r == -EPERM ? "top needs CAP_NET_RAW; run it as root" : strerror(-r));
}

static void on_packet(void *context, const struct tapped *tapped) {
    const struct named_tap *named = context;
    traffic_count(named->traffic, named->interface, tapped);
}

static void close_tap(struct capture *capture, size_t index) {
    capture->dropped_before += tap_drops(&capture->taps[index].tap);
    tap_close(&capture->taps[index].tap);
    capture->taps[index] = capture->taps[--capture->count];
}

void capture_read(struct capture *capture, struct traffic *traffic, int fd, int timeout_ms) {
    AUTO_FREE struct pollfd *watched = calloc(capture->count + 1, sizeof(*watched));
    if (!watched)
        return;
    for (size_t i = 0; i < capture->count; i++)
        watched[i] = (struct pollfd){capture->taps[i].tap.fd, POLLIN, 0};
    watched[capture->count] = (struct pollfd){fd, POLLIN, 0};
    poll(watched, capture->count + 1, timeout_ms);
    /* A link that went down is captured on anew by the next capture_add(). */
    for (size_t i = capture->count; i-- > 0;) {
        struct named_tap *named = &capture->taps[i];
        named->traffic = traffic;
        tap_read(&named->tap, on_packet, named);
        if (watched[i].revents & POLLERR)
            close_tap(capture, i);
    }
}

uint64_t capture_drops(const struct capture *capture) {
    uint64_t drops = capture->dropped_before;
    for (size_t i = 0; i < capture->count; i++)
        drops += tap_drops(&capture->taps[i].tap);
    return drops;
}

void capture_clear(struct capture *capture) {
    while (capture->count > 0)
        close_tap(capture, capture->count - 1);
    free(capture->taps);
    *capture = (struct capture){0};
}

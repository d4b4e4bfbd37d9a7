/* Captures the headers of incoming multicast on some interfaces. */
#pragma once

#include "streams/traffic.h"

/* Zeroed, it captures nothing. */
struct capture {
    struct named_tap *taps;
    size_t count, capacity;
    uint64_t dropped_before; /* by taps that have been closed */
};

/* Starts on an interface, unless it has already. A link that is missing or down is no error. */
int capture_add(struct capture *capture, const char *interface, struct error *error);

/* Waits up to `timeout_ms` for packets, or for input on `fd`, and counts the packets. */
void capture_read(struct capture *capture, struct traffic *traffic, int fd, int timeout_ms);

/* Returns how many packets were not seen because we did not keep up. */
uint64_t capture_drops(const struct capture *capture);

/* Stops capturing. */
void capture_clear(struct capture *capture);

/* libevent timers on our millisecond clock. */
#pragma once

#include "lib/base/clock.h"
#include "lib/base/util.h"

#include <event2/event.h>

/* Sets a timer for a time of clock_now_ms(), or stops it for NEVER_MS. */
static inline void timer_set(struct event *timer, uint64_t at_ms) {
    if (at_ms == NEVER_MS) {
        evtimer_del(timer);
        return;
    }
    const uint64_t now_us = clock_now_ns() / 1000;
    const uint64_t delay_us = MAX(at_ms * 1000, now_us) - now_us;
    event_add(timer,
              &(struct timeval){(time_t)(delay_us / 1000000), (suseconds_t)(delay_us % 1000000)});
}

/* Frees *event unless it is NULL, and sets it to NULL. */
static inline void timer_free(struct event **event) {
    if (*event)
        event_free(*event);
    *event = NULL;
}

/* Defines the libevent callback `name`, which passes its context to `function`. */
#define EVENT_CALLBACK(name, function)                                                             \
    static void name(UNUSED evutil_socket_t fd, UNUSED short what, void *context) {                \
        function(context);                                                                         \
    }

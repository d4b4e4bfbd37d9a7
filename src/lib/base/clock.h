/* The monotonic clock. */
#pragma once

#include <stdint.h>
#include <time.h>

#define NS_PER_MS UINT64_C(1000000)
#define NS_PER_S UINT64_C(1000000000)

/* Returns nanoseconds since an arbitrary start. */
uint64_t clock_now_ns(void);

/* Returns the same clock in milliseconds. */
uint64_t clock_now_ms(void);

/* Returns the calendar time in seconds since 1970. */
double clock_wall_s(void);

/* Returns nanoseconds in the form that system calls take. */
static inline struct timespec clock_timespec(uint64_t ns) {
    return (struct timespec){(time_t)(ns / NS_PER_S), (long)(ns % NS_PER_S)};
}

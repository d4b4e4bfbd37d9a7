/* The monotonic clock. */
#pragma once

#include <stdint.h>

/* Returns nanoseconds since an arbitrary start. */
uint64_t clock_now_ns(void);

/* Returns the same clock in milliseconds. */
uint64_t clock_now_ms(void);

/* Returns the calendar time in seconds since 1970. */
double clock_wall_s(void);

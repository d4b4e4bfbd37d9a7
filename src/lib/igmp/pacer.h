/* Spaces messages out to a rate, in bursts of at most a hundredth of a second's worth. */
#pragma once

#include "lib/base/util.h"

struct pacer {
    uint32_t rate;       /* messages per second; 0 is no limit */
    uint64_t credit;     /* in thousandths of a message */
    uint64_t counted_ms; /* when `credit` was last brought up to date */
};

/* Returns how many of `wanted` messages may go now. */
size_t pacer_allowance(struct pacer *pacer, uint64_t now_ms, size_t wanted);

/* Accounts for messages within the allowance. */
void pacer_spend(struct pacer *pacer, size_t messages);

/* Returns the time from which the next message may go. */
uint64_t pacer_ready_ms(const struct pacer *pacer);

#include "igmphctl/scan/plan/scan_order.h"

int scan_order_start(struct scan_order *order, const struct group_set *groups, uint64_t lag) {
    scan_order_clear(order);
    *order = (struct scan_order){groups, util_array(groups->count, sizeof(uint64_t)), .lag = lag};
    if (!order->ends)
        return -ENOMEM;
    for (size_t i = 0; i < groups->count; i++)
        order->ends[i] = order->size += groups->ranges[i].last - groups->ranges[i].first + 1;
    return 0;
}

static int compare_to_end(const void *index, const void *end) {
    return *(const uint64_t *)index < *(const uint64_t *)end ? -1 : 1;
}

bool scan_order_peek(struct scan_order *order, struct scan_target *target) {
    /* Each lane lies midway between those before it. */
    static const uint8_t offsets[SCAN_LANES] = {0, 8, 4, 12, 2, 10, 6, 14,
                                                1, 9, 5, 13, 3, 11, 7, 15};
    for (; order->taken < order->size; order->step++) {
        const uint64_t lane = order->step % SCAN_LANES;
        const uint64_t round = order->step / SCAN_LANES;
        if (round < lane * order->lag)
            continue;
        const uint64_t index = (round - lane * order->lag) * SCAN_LANES + offsets[lane];
        if (index >= order->size)
            continue;
        const size_t at = util_lower_bound(&index, order->ends, order->groups->count,
                                           sizeof(uint64_t), compare_to_end);
        const struct group_range range = order->groups->ranges[at];
        *target = (struct scan_target){range.last - (uint32_t)(order->ends[at] - 1 - index),
                                       range.source, index};
        return true;
    }
    return false;
}

uint64_t scan_order_passed(const struct scan_order *order) {
    const uint64_t round = order->step / SCAN_LANES;
    const uint64_t behind = MIN(round, (SCAN_LANES - 1) * order->lag);
    return order->taken == order->size ? order->size : (round - behind) * SCAN_LANES;
}

int scan_order_slice(struct group_set *out, const struct group_set *groups, uint64_t first,
                     uint64_t end) {
    uint64_t start = 0;
    FOR_EACH (range, groups->ranges, groups->count) {
        const uint64_t after = start + (range->last - range->first + 1);
        const struct group_range part = {range->first + (uint32_t)(MAX(first, start) - start),
                                         range->last - (uint32_t)(after - MIN(end, after)),
                                         range->source};
        if (MAX(first, start) < MIN(end, after) && group_set_add_range(out, part) < 0)
            return -ENOMEM;
        start = after;
    }
    return 0;
}

void scan_order_clear(struct scan_order *order) {
    free(order->ends);
    *order = (struct scan_order){0};
}

#include "igmphctl/doctor/gather/rewriting.h"

/* One packet of a half flow. */
struct half {
    uint64_t mark;
    struct flow *flow;
    const struct flows *owner;
    bool has_passed;
    bool is_spare; /* its stream has the other half too, and must count the datagrams once */
};

struct halves {
    struct half *all;
    size_t count, capacity;
};

static int compare_halves(const void *a, const void *b) {
    const struct half *x = a;
    const struct half *y = b;
    return x->mark != y->mark ? COMPARE(x->mark, y->mark) : COMPARE(x->flow->link, y->flow->link);
}

static int add_halves(struct halves *halves, const struct flows *flows, bool has_passed) {
    FOR_EACH_FLOW (flow, flows) {
        const struct flow_count *count = has_passed ? &flow->passed : &flow->captured;
        const bool is_half = has_passed ? flow->captured.packets == 0
                                        : flow->passed.packets < flow->captured.packets;
        if (flow->direction != INCOMING || !is_half)
            continue;
        FOR_EACH (mark, count->marks, MIN(count->packets, FLOW_MARKS))
            if (ARRAY_APPEND(halves->all, halves->count, halves->capacity,
                             (struct half){*mark, flow, flows, has_passed}) < 0)
                return -ENOMEM;
    }
    return 0;
}

static int add_all_halves(struct halves *halves, const struct trace *trace, bool has_passed) {
    int r = add_halves(halves, &trace->others.flows, has_passed);
    FOR_EACH_STREAM (stream, trace)
        r = r < 0 ? r : add_halves(halves, &stream->flows, has_passed);
    return r;
}

/*
 * NAT skips datagrams with a wrong checksum, so some may have passed as they were. Several senders
 * may have been rewritten to one, so none is credited with more than it sent.
 */
static void credit_passed(struct flow *flow, struct flow_count rewritten) {
    if (flow->passed.packets > 0) /* each part would seem to have lost the other */
        rewritten.record.payload = (struct payload_check){0};
    rewritten.packets = MIN(rewritten.packets + flow->passed.packets, flow->captured.packets);
    rewritten.bad_checksums += flow->passed.bad_checksums;
    rewritten.is_borrowed = true;
    payload_clear(&flow->passed.record.payload);
    flow->passed = rewritten;
}

static void join(struct half *before, struct half *after) {
    struct flow *captured = before->flow;
    struct flow *passed = after->flow;
    const bool keeps_destination =
        captured->group == passed->group && captured->port == passed->port;
    if (!captured->rewritten && !keeps_destination && captured->passed.packets > 0)
        return;
    if (!captured->rewritten && keeps_destination)
        credit_passed(captured, passed->passed);
    captured->rewritten = passed;
    passed->captured = captured->captured;
    passed->captured.is_borrowed = true;
    if (before->owner == after->owner)
        (keeps_destination ? after : before)->is_spare = true;
}

int rewriting_join_halves(struct trace *trace) {
    struct halves halves = {0};
    int r = add_all_halves(&halves, trace, true);
    if (r == 0 && halves.count > 0)
        r = add_all_halves(&halves, trace, false);
    util_sort(halves.all, halves.count, sizeof(*halves.all), compare_halves);
    for (size_t first = 0, end = 0; first < halves.count; first = end) {
        while (end < halves.count && compare_halves(&halves.all[first], &halves.all[end]) == 0)
            end++;
        FOR_EACH (after, halves.all + first, end - first)
            FOR_EACH (before, halves.all + first, after->has_passed ? end - first : 0)
                if (!before->has_passed)
                    join(before, after);
    }
    FOR_EACH (half, halves.all, halves.count)
        if (half->is_spare) {
            half->flow->link = 0;
            half->flow->passed.packets = half->flow->captured.packets = 0;
        }
    free(halves.all);
    return r;
}

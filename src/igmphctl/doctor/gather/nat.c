#include "igmphctl/doctor/gather/nat.h"

/* One of the first packets of a flow that is missing at the card or past the firewall. */
struct unpaired_packet {
    uint64_t mark;
    struct flow *flow;
    const struct flows *owner;
    bool has_passed;
    bool is_spare; /* its stream has its partner too, and must count the datagrams once */
};

struct unpaired_packets {
    struct unpaired_packet *all;
    size_t count, capacity;
};

static int compare_marks(const void *a, const void *b) {
    const struct unpaired_packet *x = a;
    const struct unpaired_packet *y = b;
    return x->mark != y->mark ? COMPARE(x->mark, y->mark) : COMPARE(x->flow->link, y->flow->link);
}

static int add_unpaired(struct unpaired_packets *packets, const struct flows *flows,
                        bool has_passed) {
    FOR_EACH_FLOW (flow, flows) {
        const struct flow_count *count = has_passed ? &flow->passed : &flow->captured;
        const bool is_unpaired = has_passed ? flow->captured.packets == 0
                                            : flow->passed.packets < flow->captured.packets;
        if (flow->direction != INCOMING || !is_unpaired)
            continue;
        FOR_EACH (mark, count->marks, MIN(count->packets, FLOW_MARKS))
            if (ARRAY_APPEND(packets->all, packets->count, packets->capacity,
                             (struct unpaired_packet){*mark, flow, flows, has_passed}) < 0)
                return -ENOMEM;
    }
    return 0;
}

static int add_all_unpaired(struct unpaired_packets *packets, const struct trace *trace,
                            bool has_passed) {
    int r = add_unpaired(packets, &trace->others.flows, has_passed);
    FOR_EACH_STREAM (stream, trace)
        r = r < 0 ? r : add_unpaired(packets, &stream->flows, has_passed);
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

static void pair(struct unpaired_packet *before, struct unpaired_packet *after) {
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

int nat_pair_flows(struct trace *trace) {
    struct unpaired_packets packets = {0};
    int r = add_all_unpaired(&packets, trace, true);
    if (r == 0 && packets.count > 0)
        r = add_all_unpaired(&packets, trace, false);
    util_sort(packets.all, packets.count, sizeof(*packets.all), compare_marks);
    for (size_t first = 0, end = 0; first < packets.count; first = end) {
        while (end < packets.count && compare_marks(&packets.all[first], &packets.all[end]) == 0)
            end++;
        FOR_EACH (after, packets.all + first, end - first)
            FOR_EACH (before, packets.all + first, end - first)
                if (after->has_passed && !before->has_passed)
                    pair(before, after);
    }
    FOR_EACH (packet, packets.all, packets.count)
        if (packet->is_spare) {
            packet->flow->link = 0;
            packet->flow->passed.packets = packet->flow->captured.packets = 0;
        }
    free(packets.all);
    return r;
}

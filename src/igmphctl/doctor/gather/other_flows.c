#include "igmphctl/doctor/gather/other_flows.h"

#include <search.h>

#define OTHER_FLOWS_MAX 16384U

struct flow_key {
    uint32_t group, source;
    uint16_t port, source_port;
    int link;
    size_t position; /* of its flow; not a part of the key */
};

static int compare_keys(const void *a, const void *b) {
    return memcmp(a, b, offsetof(struct flow_key, position));
}

struct flow *other_flows_find(struct other_flows *others, const struct captured_packet *packet) {
    struct flows *flows = &others->flows;
    if (packet->port == 0 || packet->frame->direction != INCOMING || packet->frame->vlan != 0)
        return NULL;
    const struct flow_key key = {packet->group,           packet->source,      packet->port,
                                 wire_get16(packet->udp), packet->frame->link, flows->count};
    struct flow_key *const *found = tfind(&key, &others->by_key, compare_keys);
    if (found)
        return &flows->all[(*found)->position];
    if (flows->count == OTHER_FLOWS_MAX ||
        ARRAY_RESERVE(flows->all, flows->capacity, flows->count + 1) < 0)
        return NULL;
    struct flow_key *kept = malloc(sizeof(key));
    if (!kept || !tsearch(memcpy(kept, &key, sizeof(key)), &others->by_key, compare_keys)) {
        free(kept);
        return NULL;
    }
    flows->all[flows->count] = flow_of_packet(packet);
    return &flows->all[flows->count++];
}

static int compare_to_flow(const void *group, const void *flow) {
    return COMPARE(*(const uint32_t *)group, ((const struct flow *)flow)->group);
}

static int compare_groups(const void *a, const void *b) {
    return compare_to_flow(&((const struct flow *)a)->group, b);
}

void other_flows_finish(struct other_flows *others) {
    flows_finish(&others->flows);
    util_sort(others->flows.all, others->flows.count, sizeof(struct flow), compare_groups);
}

struct flows other_flows_of(const struct other_flows *others, uint32_t group) {
    struct flows view = {0};
    const size_t first = util_equal_range(&group, others->flows.all, others->flows.count,
                                          sizeof(struct flow), compare_to_flow, &view.count);
    view.all = view.count > 0 ? others->flows.all + first : NULL;
    return view;
}

void other_flows_clear(struct other_flows *others) {
    tdestroy(others->by_key, free);
    others->by_key = NULL;
    flows_clear(&others->flows);
}

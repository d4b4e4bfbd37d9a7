/* Drives a host in simulated time. */
#pragma once

#include "lib/igmp/holds.h"
#include "test.h"

#define START_MS 5000
#define ROUTER IP(192, 0, 2, 1)
#define NEIGHBOUR IP(192, 0, 2, 99)
#define WITH(...) ((struct host_settings){.suppress = true, __VA_ARGS__})

static inline void sim_start(struct host *host, struct host_settings settings, uint32_t address) {
    host_init(host, START_MS);
    host_configure(host, &settings);
    host_seed(host, address, 0, 0);
    host_announce(host);
}

static inline void sim_join(struct host *host, const struct group_set *groups) {
    assert_int_equal(holds_reserve(host, groups), 0);
    holds_add(host, groups, HOLDER_RUNTIME, 1);
}

/* A `max_response_ms` of 0 makes it a version 1 query. */
static inline struct message sim_query_message(uint32_t group, uint32_t max_response_ms) {
    return (struct message){.type = IGMP_QUERY,
                            .version = max_response_ms ? 2 : 1,
                            .max_response_ms = max_response_ms ? max_response_ms : 10000,
                            .source = ROUTER,
                            .destination = GROUP_ALL_HOSTS,
                            .group = group};
}

static inline void sim_query(struct host *host, uint32_t group, uint32_t max_response_ms) {
    const struct message query = sim_query_message(group, max_response_ms);
    host_on_query(host, &query);
}

static inline bool sim_hear(struct host *host, uint32_t group) {
    return host_on_report(host, &(struct message){IGMP_V1_REPORT, .source = NEIGHBOUR,
                                                  .destination = group, .group = group});
}

/* Lets time pass. Stores up to `max` of the messages sent, and returns how many there were. */
static inline size_t sim_run(struct host *host, uint64_t duration_ms, struct outgoing *out,
                             size_t max) {
    const uint64_t end_ms = host->now_ms + duration_ms;
    size_t count = 0;
    for (uint64_t at_ms; (at_ms = host_deadline_ms(host)) <= end_ms;) {
        struct outgoing message;
        host_advance(host, MAX(at_ms, host->now_ms));
        if (host_take(host, &message, 1) == 1 && count++ < max)
            out[count - 1] = message;
    }
    host_advance(host, end_ms);
    return count;
}

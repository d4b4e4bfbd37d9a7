/* Counters of the whole network namespace. Other traffic moves them too, so they only confirm. */
#pragma once

#include <stdint.h>

struct ip_counters {
    uint64_t overflows;     /* UDP datagrams that a socket had no room for */
    uint64_t bad_checksums; /* of UDP */
    uint64_t failed_reassemblies;
};

/* Returns the counts so far, or zeros. */
struct ip_counters ip_counters_read(void);

/* Returns by how much they have risen. */
struct ip_counters ip_counters_since(struct ip_counters before);

/* One deadline for each of many hosts, and which is the earliest. */
#pragma once

#include "lib/base/util.h"

/* A binary tree in an array. The hosts are its leaves, and each node has the earliest below it. */
struct deadlines {
    uint64_t *nodes; /* from index 1 */
    size_t leaves;   /* a power of two */
};

/* Sets up `count` deadlines of NEVER_MS. */
int deadlines_init(struct deadlines *deadlines, size_t count);

/* Changes the deadline of a host. */
void deadlines_set(struct deadlines *deadlines, uint32_t host, uint64_t at_ms);

/* Returns the earliest. */
static inline uint64_t deadlines_earliest_ms(const struct deadlines *deadlines) {
    return deadlines->nodes[1];
}

/* Returns the first host that has the earliest. */
uint32_t deadlines_first(const struct deadlines *deadlines);

/* Frees the contents. */
void deadlines_clear(struct deadlines *deadlines);

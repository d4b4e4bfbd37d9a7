#include "igmphctl/switchtest/emulate/deadlines.h"

int deadlines_init(struct deadlines *deadlines, size_t count) {
    size_t leaves = 1;
    while (leaves < count)
        leaves *= 2;
    *deadlines = (struct deadlines){util_array(2 * leaves, sizeof(uint64_t)), leaves};
    if (!deadlines->nodes)
        return -ENOMEM;
    for (size_t i = 0; i < 2 * leaves; i++)
        deadlines->nodes[i] = NEVER_MS;
    return 0;
}

void deadlines_set(struct deadlines *deadlines, uint32_t host, uint64_t at_ms) {
    uint64_t *nodes = deadlines->nodes;
    for (size_t i = deadlines->leaves + host; i > 0 && nodes[i] != at_ms; i /= 2) {
        nodes[i] = at_ms;
        at_ms = MIN(at_ms, nodes[i ^ 1]);
    }
}

uint32_t deadlines_first(const struct deadlines *deadlines) {
    size_t i = 1;
    while (i < deadlines->leaves)
        i = 2 * i + (deadlines->nodes[2 * i] != deadlines->nodes[i]);
    return (uint32_t)(i - deadlines->leaves);
}

void deadlines_clear(struct deadlines *deadlines) {
    free(deadlines->nodes);
    *deadlines = (struct deadlines){0};
}

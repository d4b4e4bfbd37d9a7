/* The numbered probes that send writes and recv counts. */
#pragma once

#include "base/util.h"

#define UDP_PAYLOAD_MAX 65507U
#define PROBE_TEXT_MAX 48
#define PROBE_WINDOW 65536U
#define PROBE_RUNS_MAX 32

/* Writes "igmphctl probe RUN NUMBER\n" and returns its length. `run` tells senders apart. */
size_t probe_write(char out[PROBE_TEXT_MAX], uint32_t run, uint32_t number);

/* One sender's probes. Which of the last PROBE_WINDOW numbers have come is known exactly. */
struct probe_run {
    uint32_t id, lowest, highest;
    uint64_t distinct;
    uint8_t seen[PROBE_WINDOW / 8];
};

/* Zeroed, it is empty. */
struct probe_tally {
    struct probe_run runs[PROBE_RUNS_MAX];
    size_t run_count;
    uint64_t probes, duplicates, reordered;
};

/* Counts a datagram if it is a probe. */
void probe_count(struct probe_tally *tally, const char *payload, size_t length);

/* Returns the numbers missing between each sender's lowest and highest. */
uint64_t probe_lost(const struct probe_tally *tally);

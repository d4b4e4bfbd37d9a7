/* Finds the seconds in which many channels of one link fail, which points to the network. */
#pragma once

#include "lib/base/util.h"

#define LINK_FAILURES_OPEN 8U

/* Channels that began to be silent or to lose data within a second of one time. */
struct link_failure {
    double start_s;
    uint32_t failed, silent; /* all of them, and those that fell silent */
    uint32_t channels;       /* that the link had, once the count is complete */
    bool has_grown;
};

/* True if most of the channels fell silent, and did not just lose data. */
static inline bool link_failure_is_silence(const struct link_failure *failure) {
    return 2 * failure->silent > failure->failed;
}

/* Zeroed, it is empty. */
struct link_failures {
    struct link_failure open[LINK_FAILURES_OPEN];
};

/* Notes that one channel's failure began at this time. */
void link_failures_note(struct link_failures *failures, double start_s, bool is_silence);

/*
 * Ends a sample of a link that has so many channels, of which `seen` have ever come. Returns how
 * many failures are complete and large enough to tell of, which it puts in `out`.
 */
size_t link_failures_take(struct link_failures *failures, size_t channels, size_t seen,
                          bool is_final, struct link_failure out[LINK_FAILURES_OPEN]);

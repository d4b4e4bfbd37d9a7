#include "igmphctl/watch/table/link_failures.h"

#define TOGETHER_S 1.0
#define FAILED_MIN 5U
#define SHARE_MIN 20U /* one channel in so many */

/* If all places are taken, the smallest count makes way. */
void link_failures_note(struct link_failures *failures, double start_s, bool is_silence) {
    struct link_failure *found = NULL;
    struct link_failure *smallest = failures->open;
    for (size_t i = 0; i < LINK_FAILURES_OPEN; i++) {
        struct link_failure *failure = &failures->open[i];
        if (failure->failed > 0 && __builtin_fabs(failure->start_s - start_s) <= TOGETHER_S)
            found = found ? found : failure;
        smallest = failure->failed < smallest->failed ? failure : smallest;
    }
    if (!found)
        *(found = smallest) = (struct link_failure){start_s};
    found->failed++;
    found->silent += is_silence;
    found->has_grown = true;
}

/* The channels are found out in up to two samples, so a count is complete once it stays the same.
 */
size_t link_failures_take(struct link_failures *failures, size_t channels, size_t seen,
                          bool is_final, struct link_failure out[LINK_FAILURES_OPEN]) {
    size_t count = 0;
    FOR_EACH (failure, failures->open, LINK_FAILURES_OPEN) {
        if (failure->has_grown && !is_final) {
            failure->has_grown = false;
            continue;
        }
        failure->channels = (uint32_t)MAX(channels, failure->failed);
        if (failure->failed >= MAX(FAILED_MIN, seen / SHARE_MIN))
            out[count++] = *failure;
        *failure = (struct link_failure){0};
    }
    return count;
}

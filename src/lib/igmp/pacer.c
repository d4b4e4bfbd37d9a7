#include "lib/igmp/pacer.h"

enum {
    MESSAGE = 1000,
    BURST_MS = 10,
};

size_t pacer_allowance(struct pacer *pacer, uint64_t now_ms, size_t wanted) {
    if (pacer->rate == 0)
        return wanted;
    const uint64_t elapsed_ms = MIN(now_ms - pacer->counted_ms, 1000);
    const uint64_t most = MESSAGE + (uint64_t)pacer->rate * BURST_MS;
    pacer->credit = MIN(pacer->credit + elapsed_ms * pacer->rate, most);
    pacer->counted_ms = now_ms;
    return (size_t)MIN(wanted, pacer->credit / MESSAGE);
}

void pacer_spend(struct pacer *pacer, size_t messages) {
    if (pacer->rate > 0)
        pacer->credit -= (uint64_t)messages * MESSAGE;
}

uint64_t pacer_ready_ms(const struct pacer *pacer) {
    if (pacer->rate == 0 || pacer->credit >= MESSAGE)
        return 0;
    return pacer->counted_ms + (MESSAGE - pacer->credit + pacer->rate - 1) / pacer->rate;
}

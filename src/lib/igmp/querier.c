#include "lib/igmp/querier.h"

/* Queries closer together than this are copies of one, not an interval. */
#define REPEAT_MS 200
#define STARTUP_QUERIES 3 /* that may come in a burst, at even intervals */
#define LATE_MARGIN_MS 1000

void querier_note(struct queriers *queriers, const struct message *query, uint64_t now_ms) {
    size_t index = 0;
    while (index < queriers->count && queriers->heard[index].address != query->source)
        index++;
    struct querier querier = {.address = query->source};
    if (index < queriers->count)
        querier = queriers->heard[index];
    else if (queriers->count < QUERIERS_MAX)
        queriers->count++;
    else
        index--;

    const uint64_t gap_ms = now_ms - querier.heard_ms;
    const bool was_away = querier.interval_ms > 0 && gap_ms > 5 * querier.interval_ms;
    querier.comebacks = was_away ? 0 : querier.comebacks + (index > 0 && querier.queries > 0);
    if (querier.queries++ > 0 && gap_ms >= REPEAT_MS) {
        querier.steady =
            MAX(gap_ms, querier.interval_ms) * 3 <= MIN(gap_ms, querier.interval_ms) * 4;
        querier.interval_ms = gap_ms;
    }
    querier.heard_ms = now_ms;
    querier.version = query->version;
    querier.max_response_ms = query->max_response_ms;
    memmove(queriers->heard + 1, queriers->heard, index * sizeof(querier));
    queriers->heard[0] = querier;
}

const struct querier *querier_current(const struct queriers *queriers) {
    return queriers->count > 0 ? &queriers->heard[0] : NULL;
}

uint64_t querier_late_at_ms(const struct querier *querier, uint64_t usual_ms) {
    const uint64_t interval_ms = querier->steady && querier->queries > STARTUP_QUERIES
                                     ? querier->interval_ms
                                     : MAX(querier->interval_ms, usual_ms);
    return querier->heard_ms + interval_ms + interval_ms / 4 + LATE_MARGIN_MS;
}

uint64_t querier_silent_at_ms(const struct querier *querier, uint64_t usual_ms) {
    const uint64_t interval_ms =
        querier->steady ? querier->interval_ms : MAX(querier->interval_ms, usual_ms);
    return querier->heard_ms + 2 * interval_ms + interval_ms / 10;
}

const struct querier *querier_find_competitor(const struct queriers *queriers, uint64_t usual_ms,
                                              uint64_t now_ms) {
    const struct querier *current = &queriers->heard[0];
    for (size_t i = 1; i < queriers->count; i++) {
        const struct querier *other = &queriers->heard[i];
        /* One crossing is part of any election. */
        const bool take_turns = MIN(current->comebacks, other->comebacks) > 0 &&
                                current->comebacks + other->comebacks > 2;
        const bool both_alive = now_ms < querier_silent_at_ms(other, usual_ms) &&
                                now_ms < querier_silent_at_ms(current, usual_ms);
        if (take_turns && both_alive)
            return other;
    }
    return NULL;
}

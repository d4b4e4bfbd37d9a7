/* What the general queries on a link tell about who sends them. */
#pragma once

#include "lib/igmp/frame.h"

#define QUERIERS_MAX 4

struct querier {
    uint32_t address;
    uint8_t version;
    uint32_t max_response_ms;
    uint64_t queries;
    uint64_t heard_ms;
    uint64_t interval_ms; /* between its last two queries; 0 after the first */
    uint64_t comebacks;   /* times it went on querying after another had */
    bool steady;          /* the last two intervals agree, so its start-up burst is over */
};

/* Zeroed, it is empty. The one heard last comes first. */
struct queriers {
    struct querier heard[QUERIERS_MAX];
    size_t count;
};

/* Notes a general query. */
void querier_note(struct queriers *queriers, const struct message *query, uint64_t now_ms);

/* Returns the querier heard last, or NULL. */
const struct querier *querier_current(const struct queriers *queriers);

/* Returns when a querier will have missed a query. `usual_ms` stands in until that is sure. */
uint64_t querier_late_at_ms(const struct querier *querier, uint64_t usual_ms);

/* Returns when a querier will have missed two queries. `usual_ms` stands in until it is steady. */
uint64_t querier_silent_at_ms(const struct querier *querier, uint64_t usual_ms);

/* Returns a querier that takes turns with the current one instead of yielding, or NULL. */
const struct querier *querier_find_competitor(const struct queriers *queriers, uint64_t usual_ms,
                                              uint64_t now_ms);

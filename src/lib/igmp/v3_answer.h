/* The half of version 3 that answers queries: RFC 9776 section 5.2. */
#pragma once

#include "lib/igmp/host_parts.h"

#define V3_ASKED_MAX 16384U /* groups and sources that are recorded from queries */

/* Schedules the answer to a general query. */
void v3_on_general_query(struct host *host, uint32_t window_ms);

/* Schedules the answer to a query about one group, and perhaps some of its sources. */
void v3_on_group_query(struct host *host, const struct message *query, uint32_t window_ms);

/* Puts the answers that are due in the outbox, until that has `frames`. */
void v3_pack_answers(struct host *host, size_t frames);

/* Returns when an answer is next due, or NEVER_MS. */
uint64_t v3_answer_deadline_ms(const struct host *host);

/* Forgets all that was asked. */
void v3_cancel_answers(struct host *host);

/* Returns about how many frames the answer to a general query takes. */
uint64_t v3_answer_frames(const struct host *host);

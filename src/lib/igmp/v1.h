/* The machine of versions 1 and 2. Each function is an event of the RFCs' diagram. */
#pragma once

#include "lib/igmp/host_parts.h"

/* "Join group", for an entry that has just become a member or is to be reported as if it had. */
void v1_on_join(struct host *host, struct table_entry *entry);

/* "Leave group". Says what becomes of the entry. */
enum table_step v1_on_leave(struct host *host, struct table_entry *entry);

/* "Query received". With `restart`, a timer that would end after the window starts again. */
void v1_on_query(struct host *host, const struct group_set *groups, uint32_t window_ms,
                 bool restart);

/* "Report received". Returns true if it stopped our timer. */
bool v1_on_report(struct host *host, const struct message *report);

/* "Timer expired", for up to `max` groups. Returns what to send. */
size_t v1_take(struct host *host, struct outgoing *out, size_t max);

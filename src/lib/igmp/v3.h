/*
 * The machine of version 3: the host of RFC 9776 section 5, in the lightweight form of RFC 5790.
 * A group is in EXCLUDE mode with no sources if it is held itself, and else in INCLUDE mode with
 * the sources that are held. This half tells of changes; v3_answer.h answers queries.
 */
#pragma once

#include "lib/igmp/host_parts.h"

#define V3_ROBUSTNESS 2U /* until a querier says otherwise */

/* True if another program on this host wants a pair or, for SOURCE_ANY, anything of the group. */
typedef bool v3_spares(uint32_t group, uint32_t source, void *context);

/* A group's filter mode has changed, or its sources have. Says what becomes of the entry. */
enum table_step v3_on_change(struct host *host, struct table_entry *entry, bool mode_changed,
                             bool sources_added);

/* Has a member reported as if it had just been joined. */
void v3_announce(struct host *host, struct table_entry *entry);

/* Puts the changes that are due in the outbox, until that has `frames`. */
void v3_pack_changes(struct host *host, size_t frames, v3_spares *spares, void *context);

/* Packs the changes that only end something. */
void v3_pack_leaves(struct host *host, size_t frames, v3_spares *spares, void *context);

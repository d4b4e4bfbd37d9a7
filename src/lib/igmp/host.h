/*
 * The IGMP host of one interface. Time, seed and messages go in; messages to send and the next
 * deadline come out. Time is in milliseconds and never runs backwards. It passes each event to the
 * machine of the version in force: v1.h, which serves version 2 too, or v3.h.
 */
#pragma once

#include "lib/igmp/v3.h"

/* Sets up a host that is offline, speaks version 1 and has no members. */
void host_init(struct host *host, uint64_t now_ms);

/* Frees the members. */
void host_clear(struct host *host);

/* Changes the settings. Running timers stay as they are, but a new version is reported at once. */
void host_configure(struct host *host, const struct host_settings *settings);

/* Mixes the interface's addresses and some entropy into the generator of delays. */
void host_seed(struct host *host, uint32_t address, uint64_t mac, uint64_t entropy);

/* Tells the host the time. The functions below act at that time. */
void host_advance(struct host *host, uint64_t now_ms);

/* Goes online, if need be, and reports every membership as if it had just been joined. */
void host_announce(struct host *host);

/* Stops sending until the next host_announce(), and forgets what it knew of the link. */
void host_go_offline(struct host *host);

/* Returns how many reports are to name a source of this group that has just come or gone. */
uint32_t host_source_repeats(const struct host *host, const struct member *member);

/* The holds of a group or its pairs have changed from `before`. Says what becomes of the entry. */
enum table_step host_on_change(struct host *host, struct table_entry *entry,
                               const struct member *before, bool sources_added);

/* The event "query received", for a valid query. */
void host_on_query(struct host *host, const struct message *query);

/* Returns the querier whose older version is in force. Its version is 0 if there is none. */
struct older_querier host_fallback(const struct host *host);

/* Returns an older querier that has yielded to a newer one. Its version is 0 if there is none. */
struct older_querier host_former_querier(const struct host *host);

/* Notes an older querier that was heard before this host was set up. */
void host_recall_querier(struct host *host, struct older_querier querier);

/* The event "report received", for a valid report. Returns true if it stopped our timer. */
bool host_on_report(struct host *host, const struct message *report);

/* True if a switch could take a record from this host as the end of something that we want. */
bool host_is_hurt_by(struct host *host, const struct group_record *record);

/*
 * Something else on this host has left `group`, or some of its sources. If we hold it, this undoes
 * that and returns true. The report is given, or with type 0 is the next frame of version 3.
 */
bool host_on_local_leave(struct host *host, uint32_t group, struct outgoing *report);

/* A leave that would have ended our sources of `group` was kept back. This ends all the others. */
void host_restate(struct host *host, uint32_t group);

/*
 * Returns true once for each refresh, and gives its time to answer. The owner is then to have the
 * rest of this host report too.
 */
bool host_take_refresh(struct host *host, uint32_t *window_ms);

/* Before version 3: gives up to `max` messages that are due, taking the groups in turn. */
size_t host_take(struct host *host, struct outgoing *out, size_t max);

/* Takes back the tail of what host_take() just returned, because it could not be sent. */
void host_put_back(struct host *host, const struct outgoing *unsent, size_t count);

/* In version 3: returns how many frames of the outbox may be sent now, after refilling it. */
size_t host_take_frames(struct host *host, size_t max, v3_spares *spares, void *context);

/* Notes that the first `count` of those have left. */
void host_frames_sent(struct host *host, size_t count);

/* Returns when there is next something to send, which may be in the past, or NEVER_MS. */
uint64_t host_deadline_ms(const struct host *host);

/* True if leaves may be waiting to be sent. */
static inline bool host_owes_leaves(const struct host *host) {
    return host->online &&
           (host->table.count > host->members || host->v3.narrowing || host->v3.outbox.count > 0);
}

/* True if version 3 is in force. */
static inline bool host_speaks_v3(const struct host *host) {
    return host->rules->report_type == IGMP_V3_REPORT;
}

/* Counts the groups whose first report has not left. */
static inline size_t host_unreported(const struct host *host) {
    return host->unannounced + host->v3.outbox_announces;
}

/* True if our reports ask for `group` from any source. */
bool host_reports_any_source(const struct host *host, uint32_t group);

/* True if they ask for it from `source`, by name or not. */
bool host_reports_source(const struct host *host, uint32_t group, uint32_t source);

/* Returns the bytes that the tables take. */
static inline size_t host_bytes(const struct host *host) {
    return table_bytes(&host->table) + table_bytes(&host->pairs);
}

/* Returns the time until a Delaying entry is reported. */
uint32_t host_remaining_ms(const struct host *host, const struct table_entry *entry);

/* True if the host is a member of `group`. */
bool host_is_member(const struct host *host, uint32_t group);

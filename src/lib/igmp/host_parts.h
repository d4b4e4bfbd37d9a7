/* What the IGMP host of one interface consists of. host.h has what can be done with it. */
#pragma once

#include "lib/igmp/member.h"
#include "lib/igmp/pacer.h"
#include "lib/igmp/querier.h"
#include "lib/igmp/random.h"
#include "lib/igmp/records.h"
#include "lib/igmp/rules.h"

#define IDLE TABLE_NEVER
#define AT_ONCE 0U
#define AFTER_REPORTS (TABLE_NEVER - 1) /* see leaves.h */
#define REPAIR_REPEAT_MS                                                                           \
    20U /* a report can overtake the leave that it undoes, so it is soon repeated */

struct host_settings {
    enum protocol protocol;
    bool suppress;
    uint32_t report_rate;
    uint32_t refresh_interval_s;
    bool never_falls_back;
};

/* A querier of version 1 or 2, which counts as present until `until_ms`. */
struct older_querier {
    int version;
    uint32_t address;
    uint64_t until_ms;
};

/* The answer to a general query in version 3. It takes a lap through all groups. */
struct answer {
    uint64_t next_ms, next_ends_ms; /* of one that has not begun; NEVER_MS if there is none */
    bool running, wrapped;
    uint64_t start_ms, ends_ms;
    uint64_t bytes, bytes_done;
    uint32_t first, next; /* groups */
};

struct host_v3 {
    uint32_t robustness;
    uint32_t repeat_due; /* shared by the changes of one round, so that they share frames again */
    bool narrowing;      /* a record that ends something may be due */
    bool urgent;         /* the next frame does not wait for the pacer */
    struct table asked;  /* wide, by group: its timer at SOURCE_ANY, and the sources asked about */
    struct answer answer;
    struct outbox outbox;
    size_t outbox_announces; /* the groups whose first report waits there */
};

/* 224.0.0.1 is not in the table: it is always Idle and is never reported. */
struct host {
    struct table table;          /* of struct member, with deadlines counted from `epoch_ms` */
    struct table pairs;          /* see pairs.h */
    size_t members, unannounced; /* groups */
    size_t held, delivered, configured; /* groups and pairs that have holds of their own */
    size_t config_delivered;            /* those with HOLDER_CONFIG_DELIVER */
    size_t held_pairs;
    struct host_settings settings;
    const struct rules *rules; /* in force, which an older querier can change */
    struct queriers queriers;
    struct pacer pacer;
    uint32_t mtu;
    bool online;
    bool pauses_leaves; /* the owner cannot tell yet whether a leave would harm another program */
    bool refreshing;    /* the running timers stand in for a querier */
    bool owes_refresh;  /* of the groups that others on this host have joined */
    uint64_t random;
    uint64_t epoch_ms, now_ms;
    struct older_querier older[2]; /* of version 1, and of version 2 */
    uint64_t quiet_since_ms;       /* the last general query or refresh, or else going online */
    uint32_t turn;                 /* the group from which sending goes on */
    uint32_t leaves_first, leaves_last; /* no leave waits outside these groups; 0 if none does */
    struct host_v3 v3;
};

/* Returns the time as the tables count it. */
static inline uint32_t host_now(const struct host *host) {
    return (uint32_t)(host->now_ms - host->epoch_ms);
}

/* True if a querier of version 1 or 2 is present, and is to be heeded. */
static inline bool host_heeds_querier(const struct host *host, int version) {
    return !host->settings.never_falls_back && host->now_ms < host->older[version - 1].until_ms;
}

/* Shortens the time for an answer a little, so that the report is on the wire within it. */
static inline uint32_t host_usable_ms(uint32_t window_ms) {
    return window_ms - MIN(window_ms / 10, 100);
}

/* Notes whether the report that a join calls for has yet to be made. */
static inline void host_set_unannounced(struct host *host, struct member *member,
                                        bool unannounced) {
    host->unannounced += (size_t)unannounced - member->unannounced;
    member->unannounced = unannounced;
}

/* Ends a Non-Member that owes nothing. */
static inline enum table_step host_forget(struct table_entry *entry) {
    entry->due = IDLE;
    return ((const struct member *)entry->value)->reserved ? TABLE_NEXT : TABLE_REMOVE;
}

/* Visits the entries that are due. Going round from the last group served keeps a backlog fair. */
static inline void host_visit_due(struct host *host, table_visitor *visitor, void *context) {
    const uint32_t turn = host->turn;
    table_visit_due(&host->table, GROUP_SET_OF(turn, GROUP_LAST), 0, host_now(host), visitor,
                    context);
    if (turn > 0)
        table_visit_due(&host->table, GROUP_SET_OF(0, turn - 1), 0, host_now(host), visitor,
                        context);
}

/* The state diagram of RFC 1112 Appendix I, with the additions of RFC 2236 section 6. */
#include "lib/igmp/v1.h"

#include "lib/igmp/leaves.h"

static void start_timer(struct host *host, struct table_entry *entry, uint32_t window_ms) {
    entry->due = host_now(host) + random_below(&host->random, host_usable_ms(window_ms) + 1);
}

/* Non-Member: send report, start timer. The timer starts when v1_take() hands the report out. */
void v1_on_join(struct host *host, struct table_entry *entry) {
    host_set_unannounced(host, entry->value, true);
    entry->due = AT_ONCE;
}

/* Delaying: stop timer. Delaying or Idle: send leave if the flag is set and the rules have one. */
enum table_step v1_on_leave(struct host *host, struct table_entry *entry) {
    struct member *member = entry->value;
    host_set_unannounced(host, member, false);
    if (!host->online || !member->owes_leave || !host->rules->sends_leaves)
        return host_forget(entry);
    leaves_defer(host, entry);
    return TABLE_NEXT;
}

struct asking {
    struct host *host;
    uint32_t window_ms;
};

static enum table_step ask_member(struct table_entry *entry, void *context) {
    const struct asking *asking = context;
    if (member_is_joined(entry->value))
        start_timer(asking->host, entry, asking->window_ms);
    return TABLE_NEXT;
}

/* Idle: start timer. Delaying: leave it as it is, unless it is to restart for being too late. */
void v1_on_query(struct host *host, const struct group_set *groups, uint32_t window_ms,
                 bool restart) {
    const uint32_t too_late = restart ? host_now(host) + window_ms + 1 : IDLE;
    table_visit_due(&host->table, groups, too_late, IDLE, ask_member,
                    &(struct asking){host, window_ms});
}

struct hearing {
    uint32_t source;
    bool may_suppress, suppressed;
};

/* Delaying: stop timer, clear flag. Idle: ignore. */
static enum table_step hear(struct table_entry *entry, void *context) {
    struct hearing *hearing = context;
    struct member *member = entry->value;
    member->reporter = REPORTER_NEIGHBOUR;
    member->neighbour = hearing->source;
    /* The report of a join counts as sent at the join, so it cannot be suppressed any more. */
    if (hearing->may_suppress && entry->due != IDLE && member_is_joined(member) &&
        !member->unannounced) {
        entry->due = IDLE;
        member->owes_leave = false;
        hearing->suppressed = true;
    }
    return TABLE_STOP;
}

bool v1_on_report(struct host *host, const struct message *report) {
    /* A refresh is for the switch's record of our own port, which no neighbour can renew. */
    struct hearing hearing = {report->source, host->settings.suppress && !host->refreshing, false};
    table_visit(&host->table, GROUP_SET_OF(report->group, report->group), hear, &hearing);
    return hearing.suppressed;
}

struct taking {
    struct host *host;
    struct outgoing *out;
    size_t count, max;
};

/* Delaying: send report, set flag. */
static enum table_step expire(struct table_entry *entry, void *context) {
    struct taking *taking = context;
    struct host *host = taking->host;
    struct member *member = entry->value;
    if (taking->count == taking->max)
        return TABLE_STOP;
    host->turn = entry->key + 1;
    if (!member_is_joined(member)) {
        /* It is owed under the rules of its time, even if the settings have changed since. */
        if (!host_heeds_querier(host, 1))
            taking->out[taking->count++] = (struct outgoing){entry->key, IGMP_V2_LEAVE, false};
        return host_forget(entry);
    }
    taking->out[taking->count++] =
        (struct outgoing){entry->key, host->rules->report_type, member->unannounced};
    entry->due = IDLE;
    if (member->unannounced)
        start_timer(host, entry, REPORT_DELAY_MAX_MS);
    host_set_unannounced(host, member, false);
    member->owes_leave = true;
    member->reporter = REPORTER_US;
    return TABLE_NEXT;
}

size_t v1_take(struct host *host, struct outgoing *out, size_t max) {
    struct taking taking = {host, out, 0, max};
    host_visit_due(host, expire, &taking);
    if (taking.count < max && !host->pauses_leaves)
        leaves_visit(host, expire, &taking);
    return taking.count;
}

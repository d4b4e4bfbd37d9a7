#include "lib/igmp/host.h"

#include "lib/base/wire.h"
#include "lib/igmp/leaves.h"
#include "lib/igmp/pairs.h"
#include "lib/igmp/v1.h"
#include "lib/igmp/v3_answer.h"

#define V1_QUERIER_PRESENT_MS 400000U /* RFC 2236 section 8.11 */
#define V2_RESPONSE_MAX_MS 25500U
#define QUERY_INTERVAL_MS 125000U
#define EPOCH_LENGTH_MS (1U << 30)

static void announce(struct host *host, struct table_entry *entry) {
    host_set_unannounced(host, entry->value, true);
    if (host_speaks_v3(host))
        v3_announce(host, entry);
    else
        v1_on_join(host, entry);
}

uint32_t host_source_repeats(const struct host *host, const struct member *member) {
    return host_speaks_v3(host) && host->online && member_holds(member) == 0 ? host->v3.robustness
                                                                             : 0;
}

enum table_step host_on_change(struct host *host, struct table_entry *entry,
                               const struct member *before, bool sources_added) {
    struct member *member = entry->value;
    const bool joins = member_is_joined(member) && !member_is_joined(before);
    const bool leaves = !member_is_joined(member) && member_is_joined(before);
    host->members += (size_t)joins - leaves;
    if (joins)
        host_set_unannounced(host, member, true);
    if (host_speaks_v3(host))
        return v3_on_change(host, entry, (member_holds(member) > 0) != (member_holds(before) > 0),
                            sources_added);
    if (joins)
        v1_on_join(host, entry);
    return leaves ? v1_on_leave(host, entry) : TABLE_NEXT;
}

struct restarting {
    struct host *host;
    bool cancels, announces, keeps_leaves;
};

static enum table_step cancel_repeats(struct table_entry *pair, UNUSED void *context) {
    return pairs_set_repeats(pair, 0);
}

static enum table_step restart_entry(struct table_entry *entry, void *context) {
    const struct restarting *restarting = context;
    struct host *host = restarting->host;
    struct member *member = entry->value;
    const bool joined = member_is_joined(member);
    const bool keeps_leave = !joined && entry->due != IDLE && restarting->keeps_leaves;
    if (member->has_pairs && (restarting->cancels || (!joined && !keeps_leave)))
        pairs_visit(host, entry->key, 0, PAIR_HELD_MAX, cancel_repeats, NULL);
    if (restarting->cancels) {
        member->mode_repeats = keeps_leave && host_speaks_v3(host) ? host->v3.robustness : 0;
        member->reporter = member->reporter == REPORTER_US ? REPORTER_US : REPORTER_NOBODY;
        entry->due = IDLE;
    }
    if (keeps_leave)
        leaves_defer(host, entry);
    if (joined && (restarting->announces || member->unannounced))
        announce(host, entry);
    return joined || keeps_leave ? TABLE_NEXT : host_forget(entry);
}

static void restart(struct restarting restarting) {
    struct host *host = restarting.host;
    if (restarting.cancels) {
        v3_cancel_answers(host);
        outbox_clear(&host->v3.outbox);
        host->v3.outbox_announces = 0;
        host->v3.urgent = false;
        host->v3.narrowing =
            restarting.keeps_leaves && host_speaks_v3(host) && host->table.count > 0;
    }
    host->leaves_last = 0;
    table_visit(&host->table, GROUP_SET_ALL, restart_entry, &restarting);
}

/* RFC 9776 section 7.2.1: a change to or from version 3 cancels every timer. */
static void choose_rules(struct host *host, bool by_setting) {
    const struct rules *own = rules_of(host->settings.protocol);
    const struct rules *rules =
        own->under_v1_querier && host_heeds_querier(host, 1)   ? own->under_v1_querier
        : own->under_v2_querier && host_heeds_querier(host, 2) ? own->under_v2_querier
                                                               : own;
    const int before = rules_version(host->rules);
    host->rules = rules;
    const bool cancels = (before == 3) != host_speaks_v3(host);
    /* A router that ignored the old setting must not have to query before it hears the new. */
    if (cancels || (by_setting && before != rules_version(rules)))
        restart((struct restarting){host, cancels, .announces = by_setting,
                                    .keeps_leaves = by_setting});
}

/* RFC 9776 section 8.12 */
static uint64_t present_ms(uint32_t max_response_ms) {
    return V3_ROBUSTNESS * QUERY_INTERVAL_MS + 10ULL * max_response_ms;
}

struct older_querier host_fallback(const struct host *host) {
    return host->rules == rules_of(host->settings.protocol)
               ? (struct older_querier){0}
               : host->older[rules_version(host->rules) - 1];
}

struct older_querier host_former_querier(const struct host *host) {
    const struct querier *current = querier_current(&host->queriers);
    FOR_EACH (older, host->older, ARRAY_LENGTH(host->older)) {
        bool has_yielded = older->version != 0 && current && current->version > older->version;
        FOR_EACH (querier, host->queriers.heard, host->queriers.count) /* or has been upgraded */
            has_yielded &= querier->address != older->address || querier->version == older->version;
        if (has_yielded)
            return *older;
    }
    return (struct older_querier){0};
}

void host_recall_querier(struct host *host, struct older_querier querier) {
    querier.until_ms = MIN(querier.until_ms, host->now_ms + present_ms(V2_RESPONSE_MAX_MS));
    host->older[querier.version - 1] = querier;
    choose_rules(host, false);
}

static void note_general_query(struct host *host, const struct message *query) {
    const bool by_rfc2236 = query->version == 1 && host->settings.protocol != PROTOCOL_V3;
    if (query->version < 3)
        host->older[query->version - 1] = (struct older_querier){
            query->version, query->source,
            host->now_ms +
                (by_rfc2236 ? V1_QUERIER_PRESENT_MS : present_ms(query->max_response_ms))};
    querier_note(&host->queriers, query, host->now_ms);
    host->quiet_since_ms = host->now_ms;
    host->refreshing = false;
    choose_rules(host, false);
}

void host_on_query(struct host *host, const struct message *query) {
    const uint32_t group = rules_queried_group(query);
    if (group == 0)
        note_general_query(host, query);
    if (query->version == 3)
        host->v3.robustness = query->robustness > 0 ? query->robustness : V3_ROBUSTNESS;
    const struct rules *rules = host->rules;
    const uint32_t window_ms = rules_window_ms(rules, query->max_response_ms);
    if (!host_speaks_v3(host))
        v1_on_query(host,
                    group != 0 && rules->group_queries ? GROUP_SET_OF(group, group) : GROUP_SET_ALL,
                    window_ms, rules->restarts_timers);
    else if (group == 0)
        v3_on_general_query(host, window_ms);
    else if (host_is_member(host, group))
        v3_on_group_query(host, query, window_ms);
}

bool host_on_report(struct host *host, const struct message *report) {
    return !host_speaks_v3(host) && v1_on_report(host, report);
}

bool host_is_hurt_by(struct host *host, const struct group_record *record) {
    if (!records_narrows(record) || !host_is_member(host, record->group))
        return false;
    if (host_reports_any_source(host, record->group))
        return true;
    size_t named = 0;
    for (size_t i = 0; i < record->source_count; i++)
        named += host_reports_source(host, record->group, wire_get32(record->sources + 4 * i));
    uint32_t held[MEMBER_SOURCES_ROOM];
    return record->kind == CHANGE_TO_INCLUDE ? named < pairs_held(host, record->group, held)
                                             : named > 0;
}

static enum table_step undo_leave(struct table_entry *entry, void *context) {
    struct host *host = context;
    if (!host_speaks_v3(host)) {
        entry->due = MIN(entry->due, host_now(host) + REPAIR_REPEAT_MS);
        return TABLE_STOP;
    }
    v3_announce(host, entry);
    host->turn = host->v3.urgent ? MIN(host->turn, entry->key) : entry->key;
    host->v3.urgent = true;
    return TABLE_STOP;
}

/* In no RFC, where a host has only one IGMP. A switch takes the leave as that of our whole port. */
bool host_on_local_leave(struct host *host, uint32_t group, struct outgoing *report) {
    if (!host->online || !host_is_member(host, group))
        return false;
    table_visit(&host->table, GROUP_SET_OF(group, group), undo_leave, host);
    *report = (struct outgoing){group, host_speaks_v3(host) ? 0 : host->rules->report_type, false};
    return true;
}

static enum table_step restate(struct table_entry *entry, void *host) {
    return v3_on_change(host, entry, true, false);
}

void host_restate(struct host *host, uint32_t group) {
    if (host->online && host_is_member(host, group) && !host_reports_any_source(host, group))
        table_visit(&host->table, GROUP_SET_OF(group, group), restate, host);
}

/* While a querier is heard, a refresh waits until its next query is overdue. */
static uint64_t refresh_at_ms(const struct host *host) {
    if (host->settings.refresh_interval_s == 0)
        return NEVER_MS;
    const struct querier *querier = querier_current(&host->queriers);
    const uint64_t overdue_ms =
        querier && !host->refreshing ? querier->interval_ms + querier->interval_ms / 4 : 0;
    return host->quiet_since_ms + MAX(host->settings.refresh_interval_s * 1000ULL, overdue_ms);
}

static uint32_t refresh_window_ms(const struct host *host) {
    return MIN(host->settings.refresh_interval_s * 500, REPORT_DELAY_MAX_MS);
}

static void refresh_if_due(struct host *host) {
    if (host->now_ms < refresh_at_ms(host))
        return;
    host->quiet_since_ms = host->now_ms;
    host->refreshing = host->owes_refresh = true;
    const uint32_t window_ms = refresh_window_ms(host);
    if (host_speaks_v3(host))
        v3_on_general_query(host, window_ms);
    else
        v1_on_query(host, GROUP_SET_ALL, window_ms, true);
}

bool host_take_refresh(struct host *host, uint32_t *window_ms) {
    const bool is_owed =
        host->owes_refresh && host->online && host->settings.refresh_interval_s > 0;
    host->owes_refresh = false;
    *window_ms = refresh_window_ms(host);
    return is_owed;
}

size_t host_take(struct host *host, struct outgoing *out, size_t max) {
    if (!host->online || host_speaks_v3(host))
        return 0;
    refresh_if_due(host);
    const size_t count = v1_take(host, out, pacer_allowance(&host->pacer, host->now_ms, max));
    pacer_spend(&host->pacer, count);
    return count;
}

struct returning {
    struct host *host;
    bool unsolicited;
};

static enum table_step owe_again(struct table_entry *entry, void *context) {
    const struct returning *returning = context;
    entry->due = AT_ONCE;
    if (!member_is_joined(entry->value))
        leaves_defer(returning->host, entry);
    else if (returning->unsolicited)
        v1_on_join(returning->host, entry);
    return TABLE_STOP;
}

void host_put_back(struct host *host, const struct outgoing *unsent, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const struct group_set *group = GROUP_SET_OF(unsent[i].group, unsent[i].group);
        /* A leave is only a hint to the router, so it may be lost for want of memory. */
        if (unsent[i].type == IGMP_V2_LEAVE && table_insert(&host->table, group) < 0)
            continue;
        table_visit(&host->table, group, owe_again,
                    &(struct returning){host, unsent[i].unsolicited});
    }
    if (count > 0)
        host->turn = unsent[0].group;
}

size_t host_take_frames(struct host *host, size_t max, v3_spares *spares, void *context) {
    struct outbox *outbox = &host->v3.outbox;
    if (!host->online || !host_speaks_v3(host))
        return 0;
    refresh_if_due(host);
    const size_t allowed = pacer_allowance(&host->pacer, host->now_ms, max);
    const size_t frames = MAX(allowed, host->v3.urgent);
    if (outbox->count > 0)
        return MIN(outbox->count - outbox->sent, frames);
    if (frames == 0 || (!host->v3.urgent && host_deadline_ms(host) > host->now_ms) ||
        outbox_begin(outbox, host->mtu, 1) < 0)
        return 0;
    v3_pack_changes(host, frames, spares, context);
    if (v3_answer_deadline_ms(host) <= host->now_ms) {
        outbox_close_frame(outbox);
        v3_pack_answers(host, frames);
        outbox_close_frame(outbox);
    }
    v3_pack_leaves(host, frames, spares, context);
    host->v3.urgent = false;
    return MIN(outbox->count, frames);
}

void host_frames_sent(struct host *host, size_t count) {
    struct outbox *outbox = &host->v3.outbox;
    pacer_spend(&host->pacer, pacer_allowance(&host->pacer, host->now_ms, count));
    outbox->sent += count;
    if (outbox->sent == outbox->count) {
        outbox_clear(outbox);
        host->v3.outbox_announces = 0;
    }
}

uint64_t host_deadline_ms(const struct host *host) {
    if (!host->online)
        return NEVER_MS;
    const uint32_t due =
        host->v3.outbox.count > 0 || leaves_are_due(host) ? AT_ONCE : table_earliest(&host->table);
    const uint64_t answer_ms = v3_answer_deadline_ms(host);
    const uint64_t work_ms = MIN(due == IDLE ? NEVER_MS : host->epoch_ms + due, answer_ms);
    const uint64_t ready_ms = host->v3.urgent ? 0 : pacer_ready_ms(&host->pacer);
    const uint64_t refresh_ms = refresh_at_ms(host);
    return MIN(MAX(work_ms, ready_ms), refresh_ms);
}

void host_announce(struct host *host) {
    if (!host->online)
        host->quiet_since_ms = host->now_ms;
    host->online = host->owes_refresh = true;
    host->turn = 0;
    restart((struct restarting){host, .cancels = host_speaks_v3(host), .announces = true});
}

void host_go_offline(struct host *host) {
    host->queriers = (struct queriers){0};
    host->older[0] = host->older[1] = (struct older_querier){0};
    host->v3.robustness = V3_ROBUSTNESS;
    choose_rules(host, false);
    host_announce(host); /* which drops the leaves that are still owed */
    host->online = false;
    host->refreshing = false;
}

static enum table_step move_to_new_epoch(struct table_entry *entry, void *elapsed_ms) {
    entry->due -= (uint32_t)MIN(entry->due, *(const uint64_t *)elapsed_ms);
    return TABLE_NEXT;
}

void host_advance(struct host *host, uint64_t now_ms) {
    host->now_ms = now_ms;
    uint64_t elapsed_ms = now_ms - host->epoch_ms;
    /* Deadlines have 32 bits, so every twelve days they are counted from a new start. */
    if (elapsed_ms >= EPOCH_LENGTH_MS) {
        table_visit_due(&host->table, GROUP_SET_ALL, 0, AFTER_REPORTS - 1, move_to_new_epoch,
                        &elapsed_ms);
        table_visit_span(&host->v3.asked, 0, UINT64_MAX, 0, IDLE - 1, move_to_new_epoch,
                         &elapsed_ms);
        host->v3.repeat_due = 0;
        host->epoch_ms = now_ms;
    }
    choose_rules(host, false);
}

void host_init(struct host *host, uint64_t now_ms) {
    *host = (struct host){.pairs.wide = true,
                          .settings.suppress = true,
                          .rules = rules_of(PROTOCOL_V1),
                          .mtu = 1500,
                          .epoch_ms = now_ms,
                          .now_ms = now_ms,
                          .v3 = {.robustness = V3_ROBUSTNESS, .asked.wide = true}};
    v3_cancel_answers(host);
}

void host_clear(struct host *host) {
    table_clear(&host->table);
    table_clear(&host->pairs);
    v3_cancel_answers(host);
    outbox_clear(&host->v3.outbox);
}

void host_configure(struct host *host, const struct host_settings *settings) {
    host->owes_refresh |= settings->refresh_interval_s != host->settings.refresh_interval_s;
    host->settings = *settings;
    host->pacer.rate = settings->report_rate;
    host->refreshing = host->refreshing && settings->refresh_interval_s > 0;
    choose_rules(host, true);
}

void host_seed(struct host *host, uint32_t address, uint64_t mac, uint64_t entropy) {
    random_mix(&host->random, address);
    random_mix(&host->random, mac);
    random_mix(&host->random, entropy);
}

uint32_t host_remaining_ms(const struct host *host, const struct table_entry *entry) {
    return entry->due == AFTER_REPORTS ? 0 : entry->due - MIN(entry->due, host_now(host));
}

bool host_is_member(const struct host *host, uint32_t group) {
    struct table_entry entry;
    return table_find(&host->table, group, &entry) && member_is_joined(entry.value);
}

bool host_reports_any_source(const struct host *host, uint32_t group) {
    struct table_entry entry;
    return table_find(&host->table, group, &entry) &&
           (host_speaks_v3(host) ? member_holds(entry.value) > 0 : member_is_joined(entry.value));
}

bool host_reports_source(const struct host *host, uint32_t group, uint32_t source) {
    struct table_entry pair;
    return host_reports_any_source(host, group) ||
           (table_find(&host->pairs, TABLE_KEY(group, source), &pair) &&
            member_holds(pair.value) > 0);
}

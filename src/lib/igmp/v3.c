/* State-change reports: RFC 9776 section 5.1, and RFC 5790 section 4.2. */
#include "lib/igmp/v3.h"

#include "lib/igmp/leaves.h"
#include "lib/igmp/pairs.h"

#define UNSOLICITED_REPORT_INTERVAL_MS 1000U

static bool excludes(const struct member *member) {
    return member_holds(member) > 0;
}

/* A report goes at once, merged with those that are still being repeated. */
enum table_step v3_on_change(struct host *host, struct table_entry *entry, bool mode_changed,
                             bool sources_added) {
    struct member *member = entry->value;
    if (!member_is_joined(member))
        host_set_unannounced(host, member, false);
    if (!member_is_joined(member) && !host->online)
        return host_forget(entry);
    if (mode_changed)
        member->mode_repeats = host->v3.robustness;
    if (excludes(member) && !mode_changed)
        return TABLE_NEXT;
    host->v3.narrowing |= host->online && !excludes(member);
    const bool has_report_to_make = member_is_joined(member) && entry->due < AFTER_REPORTS;
    if (excludes(member) || sources_added || has_report_to_make)
        entry->due = AT_ONCE;
    else
        leaves_defer(host, entry);
    return TABLE_NEXT;
}

static enum table_step allow_again(struct table_entry *pair, void *host) {
    return pairs_set_repeats(pair, ((const struct host *)host)->v3.robustness);
}

void v3_announce(struct host *host, struct table_entry *entry) {
    struct member *member = entry->value;
    if (excludes(member))
        member->mode_repeats = host->v3.robustness;
    else
        pairs_visit(host, entry->key, PAIR_HELD, PAIR_HELD_MAX, allow_again, host);
    entry->due = AT_ONCE;
}

struct packing {
    struct host *host;
    size_t frames;
    v3_spares *spares;
    void *context;

    /* Of the group in hand. */
    enum record_kind kind; /* of the record being gathered, or 0 if the sources go in none */
    uint32_t group, sources[MEMBER_SOURCES_ROOM];
    size_t count;
    bool repeats_left;
};

static void flush(struct packing *packing) {
    if (packing->count > 0)
        outbox_add(&packing->host->v3.outbox, packing->kind, packing->group, packing->sources,
                   packing->count);
    packing->count = 0;
}

static enum table_step name_source(struct table_entry *pair, void *context) {
    struct packing *packing = context;
    const bool spared = packing->kind == BLOCK_OLD_SOURCES &&
                        packing->spares(packing->group, pair->key, packing->context);
    if (packing->kind != 0 && !spared)
        packing->sources[packing->count++] = pair->key;
    if (packing->count == MEMBER_SOURCES_ROOM)
        flush(packing);
    const uint32_t repeats = pair->due % PAIR_HELD - 1;
    packing->repeats_left |= repeats > 0;
    return pairs_set_repeats(pair, repeats);
}

/* Each report counts towards a source's repeats, also one that gives the whole mode instead. */
static void pack_sources(struct packing *packing, uint32_t state, enum record_kind kind) {
    packing->kind = kind;
    pairs_visit(packing->host, packing->group, state + 1, state + PAIR_REPEATS_MAX, name_source,
                packing);
    flush(packing);
}

static void pack_mode(struct packing *packing, const struct member *member) {
    struct host *host = packing->host;
    const size_t count = !excludes(member) && member->sourced
                             ? pairs_held(host, packing->group, packing->sources)
                             : 0;
    enum record_kind kind = excludes(member) ? CHANGE_TO_EXCLUDE : CHANGE_TO_INCLUDE;
    /* It would end another program's sources too, so then ours are only added. */
    if (kind == CHANGE_TO_INCLUDE && packing->spares(packing->group, SOURCE_ANY, packing->context))
        kind = ALLOW_NEW_SOURCES;
    if (kind != ALLOW_NEW_SOURCES || count > 0)
        outbox_add(&host->v3.outbox, kind, packing->group, packing->sources, count);
}

static uint32_t next_repeat(struct host *host) {
    if (host->v3.urgent)
        return host_now(host) + REPAIR_REPEAT_MS;
    if (host->v3.repeat_due <= host_now(host))
        host->v3.repeat_due =
            host_now(host) + 1 + random_below(&host->random, UNSOLICITED_REPORT_INTERVAL_MS - 1);
    return host->v3.repeat_due;
}

static enum table_step pack_change(struct table_entry *entry, void *context) {
    struct packing *packing = context;
    struct host *host = packing->host;
    struct member *member = entry->value;
    if (outbox_is_full(&host->v3.outbox, packing->frames))
        return TABLE_STOP;
    host->turn = entry->key + 1;
    packing->group = entry->key;

    const bool gives_mode = member->mode_repeats > 0;
    if (gives_mode)
        pack_mode(packing, member);
    member->mode_repeats -= gives_mode;
    packing->repeats_left = member->mode_repeats > 0;
    if (member->has_pairs) {
        pack_sources(packing, PAIR_HELD, gives_mode ? 0 : ALLOW_NEW_SOURCES);
        pack_sources(packing, PAIR_RELEASED, gives_mode ? 0 : BLOCK_OLD_SOURCES);
    }

    host->v3.outbox_announces += member->unannounced;
    host_set_unannounced(host, member, false);
    member->reporter = REPORTER_US;
    member->owes_leave = true; /* should an older querier come */
    entry->due = packing->repeats_left ? next_repeat(host) : IDLE;
    return packing->repeats_left || member_is_joined(member) ? TABLE_NEXT : host_forget(entry);
}

void v3_pack_changes(struct host *host, size_t frames, v3_spares *spares, void *context) {
    struct packing packing = {host, frames, spares, context};
    host_visit_due(host, pack_change, &packing);
}

void v3_pack_leaves(struct host *host, size_t frames, v3_spares *spares, void *context) {
    struct packing packing = {host, frames, spares, context};
    if (!host->pauses_leaves)
        leaves_visit(host, pack_change, &packing);
    host->v3.narrowing &= table_earliest(&host->table) != IDLE;
}

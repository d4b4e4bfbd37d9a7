#include "lib/igmp/holds.h"

#include "lib/igmp/pairs.h"

const struct member *holds_find(const struct host *host, uint32_t source, uint32_t group) {
    struct table_entry entry;
    const bool found = source == SOURCE_ANY
                           ? table_find(&host->table, group, &entry)
                           : table_find(&host->pairs, TABLE_KEY(group, source), &entry);
    return found && member_holds(entry.value) > 0 ? entry.value : NULL;
}

static void add_to_sum(struct holds_sum *sum, const struct member *holds) {
    sum->config += member_is_configured(holds);
    sum->runtime += member_runtime_holds(holds);
    sum->client += member_client_holds(holds);
    sum->delivers |= member_delivers(holds);
}

static enum table_step add_pair_to_sum(struct table_entry *pair, void *sum) {
    add_to_sum(sum, pair->value);
    return TABLE_NEXT;
}

struct holds_sum holds_sum_up(struct host *host, const struct table_entry *entry) {
    const struct member *member = entry->value;
    struct holds_sum sum = {0};
    add_to_sum(&sum, member);
    if (member->sourced)
        pairs_visit(host, entry->key, PAIR_HELD, PAIR_HELD_MAX, add_pair_to_sum, &sum);
    return sum;
}

size_t holds_sources(struct host *host, const struct table_entry *entry,
                     uint32_t sources[MEMBER_SOURCES_ROOM]) {
    return member_holds(entry->value) > 0 ? 0 : pairs_held(host, entry->key, sources);
}

struct reserving {
    struct host *host;
    uint32_t source;
    int result;
};

static enum table_step reserve_member(struct table_entry *entry, void *context) {
    struct reserving *reserving = context;
    struct member *member = entry->value;
    member->reserved = true;
    if (reserving->source == SOURCE_ANY || reserving->result < 0)
        return TABLE_NEXT;
    struct table_entry pair;
    const uint64_t key = TABLE_KEY(entry->key, reserving->source);
    reserving->result = table_insert_key(&reserving->host->pairs, key);
    if (table_find(&reserving->host->pairs, key, &pair))
        ((struct member *)pair.value)->reserved = true;
    member->has_pairs = true;
    return TABLE_NEXT;
}

static int reserve(struct host *host, const struct group_set *groups, uint32_t source) {
    struct reserving reserving = {host, source, table_insert(&host->table, groups)};
    table_visit(&host->table, groups, reserve_member, &reserving);
    return reserving.result;
}

int holds_reserve(struct host *host, const struct group_set *groups) {
    const struct group_set plain = group_set_without_sources(groups);
    int r = reserve(host, &plain, SOURCE_ANY);
    for (size_t i = plain.count; r == 0 && i < groups->count; i++)
        r = reserve(host, &(struct group_set){groups->ranges + i, 1, 0}, groups->ranges[i].source);
    return r;
}

static enum table_step drop_reserved(struct table_entry *entry, UNUSED void *context) {
    struct member *member = entry->value;
    member->reserved = false;
    return !member_is_joined(member) && entry->due == TABLE_NEVER ? TABLE_REMOVE : TABLE_NEXT;
}

/* A pair is looked up by itself, since its group may have gone with an earlier range. */
void holds_cancel(struct host *host, const struct group_set *groups) {
    for (size_t i = 0; i < groups->count; i++) {
        const struct group_range range = groups->ranges[i];
        table_visit_span(&host->table, range.first, range.last, 0, TABLE_NEVER, drop_reserved,
                         NULL);
        for (uint32_t group = range.first; range.source != SOURCE_ANY && group <= range.last;
             group++) {
            const uint64_t key = TABLE_KEY(group, range.source);
            table_visit_span(&host->pairs, key, key, 0, TABLE_NEVER, drop_reserved, NULL);
        }
    }
}

static void set_holds(struct member *member, enum holder holder, uint32_t holds) {
    switch (holder) {
    case HOLDER_CONFIG:
        member->config = holds > 0;
        break;
    case HOLDER_CONFIG_DELIVER:
        member->config_deliver = holds > 0;
        break;
    case HOLDER_RUNTIME:
        member->runtime = (uint16_t)holds;
        break;
    case HOLDER_RUNTIME_DELIVER:
        member->runtime_deliver = (uint16_t)holds;
        break;
    case HOLDER_CLIENT:
        member->client = MIN(holds, MEMBER_CLIENT_HOLDS_MAX) & MEMBER_CLIENT_HOLDS_MAX;
        break;
    case HOLDER_CLIENT_DELIVER:
        member->client_deliver = MIN(holds, MEMBER_CLIENT_HOLDS_MAX) & MEMBER_CLIENT_HOLDS_MAX;
        break;
    case HOLDER_UNCLAIMED:
        member->unclaimed = holds > 0;
        break;
    case HOLDER_UNCLAIMED_DELIVER:
        member->unclaimed_deliver = holds > 0;
        break;
    case HOLDER_COUNT:
        break;
    }
}

static void clear_holds(struct member *member, unsigned holders) {
    for (; holders; holders &= holders - 1)
        set_holds(member, (enum holder)__builtin_ctz(holders), 0);
}

struct adding {
    enum holder holder;
    uint32_t times;
};

static void add_hold(struct member *member, UNUSED uint32_t source, UNUSED uint32_t group,
                     void *context) {
    const struct adding *adding = context;
    member->reserved = false;
    set_holds(member, adding->holder, member_holds_of(member, adding->holder) + adding->times);
    clear_holds(member, holders_replaced_by(adding->holder));
}

void holds_add(struct host *host, const struct group_set *groups, enum holder holder,
               uint32_t times) {
    visit_holds(host, groups, add_hold, &(struct adding){holder, times});
}

static void release_one(struct member *member, UNUSED uint32_t source, UNUSED uint32_t group,
                        void *preferred) {
    enum holder holder = *(const enum holder *)preferred;
    if ((HOLDERS_OF(holder) & HOLDERS_RUNTIME) && member_holds_of(member, holder) == 0)
        holder = holder == HOLDER_RUNTIME ? HOLDER_RUNTIME_DELIVER : HOLDER_RUNTIME;
    set_holds(member, holder, MAX(member_holds_of(member, holder), 1) - 1);
}

void holds_release(struct host *host, const struct group_set *groups, enum holder holder) {
    visit_holds(host, groups, release_one, &holder);
}

static void release_all(struct member *member, UNUSED uint32_t source, UNUSED uint32_t group,
                        void *holders) {
    clear_holds(member, *(const unsigned *)holders);
}

void holds_release_all(struct host *host, const struct group_set *groups, unsigned holders) {
    visit_holds(host, groups, release_all, &holders);
}

static void inherit(struct member *member, UNUSED uint32_t source, UNUSED uint32_t group,
                    UNUSED void *context) {
    member->unclaimed = member->client > 0;
    member->unclaimed_deliver = member->client_deliver > 0;
    member->client = member->client_deliver = 0;
    member->owes_leave = true;
}

void holds_inherit(struct host *host) {
    visit_holds(host, GROUP_SET_ALL, inherit, NULL);
}

struct collecting {
    struct group_set *out;
    unsigned holders;
    size_t limit, seen;
    int result;
};

static void collect(struct member *member, uint32_t source, uint32_t group, void *context) {
    struct collecting *collecting = context;
    if (collecting->result == 0 && (member_holders(member) & collecting->holders))
        collecting->result =
            group_set_add_range(collecting->out, (struct group_range){group, group, source});
}

int holds_collect(struct host *host, const struct group_set *scope, unsigned holders,
                  struct group_set *out) {
    struct collecting collecting = {.out = out, .holders = holders};
    visit_holds(host, scope, collect, &collecting);
    group_set_normalise(out);
    return collecting.result;
}

static int count_macs(const struct collecting *collecting) {
    group_set_normalise(collecting->out);
    return group_set_size(collecting->out) > collecting->limit ? -E2BIG : 0;
}

/* At most 32 groups share a MAC, so the walk ends within 32 times the limit. */
static enum table_step collect_mac(struct table_entry *entry, void *context) {
    struct collecting *collecting = context;
    if (!member_is_joined(entry->value))
        return TABLE_NEXT;
    const uint32_t mac = entry->key & GROUP_MAC_MASK;
    collecting->result = group_set_add(collecting->out, mac, mac);
    if (collecting->result == 0 && ++collecting->seen > collecting->limit) {
        collecting->seen = 0;
        collecting->result = count_macs(collecting);
    }
    return collecting->result < 0 ? TABLE_STOP : TABLE_NEXT;
}

int holds_collect_macs(struct host *host, size_t limit, struct group_set *macs) {
    if (host->members > 32 * limit)
        return -E2BIG;
    struct collecting collecting = {.out = macs, .limit = limit};
    table_visit(&host->table, GROUP_SET_ALL, collect_mac, &collecting);
    return collecting.result < 0 ? collecting.result : count_macs(&collecting);
}

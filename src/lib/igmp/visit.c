#include "lib/igmp/visit.h"

#include "lib/igmp/pairs.h"

struct member_walk {
    struct host *host;
    holds_visitor *visitor;
    void *context;
    uint32_t source;       /* of the range in hand */
    struct member *member; /* the group in hand */
    bool sources_added, sources_removed, reservation_used;
};

/* Returns 1 if the first hold has come, -1 if the last has gone, and else 0. */
static int apply(const struct member_walk *walk, struct member *holds, uint32_t source,
                 uint32_t group) {
    struct host *host = walk->host;
    const struct member before = *holds;
    walk->visitor(holds, source, group, walk->context);
    const int change = (member_holds(holds) > 0) - (member_holds(&before) > 0);
    host->held += (size_t)change;
    host->delivered += (size_t)member_delivers(holds) - member_delivers(&before);
    host->configured += (size_t)holds->config - before.config;
    host->config_delivered += (size_t)holds->config_deliver - before.config_deliver;
    return change;
}

static enum table_step visit_pair(struct table_entry *pair, void *context) {
    struct member_walk *walk = context;
    struct member *holds = pair->value;
    const bool was_reserved = holds->reserved;
    const int change = apply(walk, holds, pair->key, pair->high);
    walk->reservation_used |= was_reserved && !holds->reserved;
    if (change == 0)
        return TABLE_NEXT;
    walk->host->held_pairs += (size_t)change;
    *(change > 0 ? &walk->sources_added : &walk->sources_removed) = true;
    return pairs_set_repeats(pair, host_source_repeats(walk->host, walk->member));
}

static enum table_step visit_group(struct table_entry *entry, void *context) {
    struct member_walk *walk = context;
    struct host *host = walk->host;
    struct member *member = entry->value;
    const struct member before = *member;
    const uint32_t source = walk->source;
    const bool every = source == SOURCE_EVERY;
    const bool own_changed =
        (source == SOURCE_ANY || every) && apply(walk, member, SOURCE_ANY, entry->key) != 0;

    walk->member = member;
    walk->sources_added = walk->sources_removed = walk->reservation_used = false;
    if (source != SOURCE_ANY && member->has_pairs)
        table_visit_span(&host->pairs, TABLE_KEY(entry->key, every ? 0 : source),
                         TABLE_KEY(entry->key, source), 0, TABLE_NEVER, visit_pair, walk);
    const bool sources_changed = walk->sources_added || walk->sources_removed;
    if (sources_changed)
        member->sourced = walk->sources_added || pairs_any_held(host, entry->key);
    if (walk->reservation_used)
        member->reserved = false;
    return own_changed || sources_changed
               ? host_on_change(host, entry, &before, walk->sources_added)
               : TABLE_NEXT;
}

void visit_holds(struct host *host, const struct group_set *scope, holds_visitor *visitor,
                 void *context) {
    struct member_walk walk = {host, visitor, context, SOURCE_ANY};
    const struct group_set plain = group_set_without_sources(scope);
    table_visit(&host->table, &plain, visit_group, &walk);
    for (size_t i = plain.count; i < scope->count; i++) {
        walk.source = scope->ranges[i].source;
        table_visit(&host->table, &(struct group_set){scope->ranges + i, 1, 0}, visit_group, &walk);
    }
}

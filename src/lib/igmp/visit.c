#include "lib/igmp/visit.h"

#include "lib/igmp/pairs.h"

struct visiting {
    struct host *host;
    holds_visitor *visitor;
    void *context;
    uint32_t source;       /* of the range in hand */
    struct member *member; /* the group in hand */
    bool sources_added, sources_removed, reservation_used;
};

/* Returns 1 if the first hold has come, -1 if the last has gone, and else 0. */
static int apply(const struct visiting *visiting, struct member *holds, uint32_t source,
                 uint32_t group) {
    struct host *host = visiting->host;
    const struct member before = *holds;
    visiting->visitor(holds, source, group, visiting->context);
    const int change = (member_holds(holds) > 0) - (member_holds(&before) > 0);
    host->held += (size_t)change;
    host->delivered += (size_t)member_delivers(holds) - member_delivers(&before);
    host->configured += (size_t)holds->config - before.config;
    host->config_delivered += (size_t)holds->config_deliver - before.config_deliver;
    return change;
}

static enum table_step visit_pair(struct table_entry *pair, void *context) {
    struct visiting *visiting = context;
    struct member *holds = pair->value;
    const bool was_reserved = holds->reserved;
    const int change = apply(visiting, holds, pair->key, pair->high);
    visiting->reservation_used |= was_reserved && !holds->reserved;
    if (change == 0)
        return TABLE_NEXT;
    visiting->host->held_pairs += (size_t)change;
    *(change > 0 ? &visiting->sources_added : &visiting->sources_removed) = true;
    return pairs_set_repeats(pair, host_source_repeats(visiting->host, visiting->member));
}

static enum table_step visit_group(struct table_entry *entry, void *context) {
    struct visiting *visiting = context;
    struct host *host = visiting->host;
    struct member *member = entry->value;
    const struct member before = *member;
    const uint32_t source = visiting->source;
    const bool every = source == SOURCE_EVERY;
    const bool own_changed =
        (source == SOURCE_ANY || every) && apply(visiting, member, SOURCE_ANY, entry->key) != 0;

    visiting->member = member;
    visiting->sources_added = visiting->sources_removed = visiting->reservation_used = false;
    if (source != SOURCE_ANY && member->has_pairs)
        table_visit_span(&host->pairs, TABLE_KEY(entry->key, every ? 0 : source),
                         TABLE_KEY(entry->key, source), 0, TABLE_NEVER, visit_pair, visiting);
    const bool sources_changed = visiting->sources_added || visiting->sources_removed;
    if (sources_changed)
        member->sourced = visiting->sources_added || pairs_any_held(host, entry->key);
    if (visiting->reservation_used)
        member->reserved = false;
    return own_changed || sources_changed
               ? host_on_change(host, entry, &before, visiting->sources_added)
               : TABLE_NEXT;
}

void visit_holds(struct host *host, const struct group_set *scope, holds_visitor *visitor,
                 void *context) {
    struct visiting visiting = {host, visitor, context, SOURCE_ANY};
    const struct group_set plain = group_set_without_sources(scope);
    table_visit(&host->table, &plain, visit_group, &visiting);
    for (size_t i = plain.count; i < scope->count; i++) {
        visiting.source = scope->ranges[i].source;
        table_visit(&host->table, &(struct group_set){scope->ranges + i, 1, 0}, visit_group,
                    &visiting);
    }
}

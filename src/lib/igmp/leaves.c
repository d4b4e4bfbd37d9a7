#include "lib/igmp/leaves.h"

#include "lib/igmp/pairs.h"

void leaves_defer(struct host *host, struct table_entry *entry) {
    entry->due = AFTER_REPORTS;
    host->leaves_first = host->leaves_last != 0 ? MIN(host->leaves_first, entry->key) : entry->key;
    host->leaves_last = MAX(host->leaves_last, entry->key);
}

struct serving {
    table_visitor *visitor;
    void *context;
    uint32_t stopped_at;
};

static enum table_step serve(struct table_entry *entry, void *context) {
    struct serving *serving = context;
    const enum table_step step = serving->visitor(entry, serving->context);
    if (step == TABLE_STOP)
        serving->stopped_at = entry->key;
    return step;
}

void leaves_visit(struct host *host, table_visitor *visitor, void *context) {
    struct serving serving = {visitor, context, 0};
    if (host->leaves_last != 0)
        table_visit_span(&host->table, host->leaves_first, host->leaves_last, AFTER_REPORTS,
                         AFTER_REPORTS, serve, &serving);
    host->leaves_first = serving.stopped_at;
    if (serving.stopped_at == 0)
        host->leaves_last = 0;
}

struct dropping {
    struct host *host;
    size_t wanted, dropped;
};

static enum table_step drop_pair(struct table_entry *pair, void *dropped) {
    ++*(size_t *)dropped;
    return pairs_set_repeats(pair, 0);
}

static enum table_step drop(struct table_entry *entry, void *context) {
    struct dropping *dropping = context;
    struct member *member = entry->value;
    size_t pairs = 0;
    if (dropping->dropped >= dropping->wanted)
        return TABLE_STOP;
    if (member->has_pairs)
        pairs_visit(dropping->host, entry->key, PAIR_RELEASED, PAIR_HELD - 1, drop_pair, &pairs);
    dropping->dropped += MAX(pairs, 1);
    member->mode_repeats = 0;
    entry->due = IDLE;
    return member_is_joined(member) ? TABLE_NEXT : host_forget(entry);
}

bool leaves_drop(struct host *host, size_t count) {
    leaves_visit(host, drop, &(struct dropping){host, count, 0});
    return host->leaves_last != 0;
}

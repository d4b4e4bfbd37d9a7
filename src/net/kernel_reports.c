#include "net/kernel_reports.h"

#include "igmp/wire.h"
#include "net/delivery_parts.h"

static bool is_live(const struct delivered *delivered) {
    return delivered->held || delivered->wanted || delivered->inherited;
}

struct blaming {
    bool ends; /* the record takes something back */
    uint32_t now, forget_at;
    bool caused;
};

/* After the release, a membership is another program's, unless it was already on its way. */
static enum table_step blame(struct table_entry *entry, void *context) {
    struct blaming *blaming = context;
    const struct delivered *delivered = entry->value;
    if (!is_live(delivered) && blaming->ends)
        entry->due = blaming->forget_at;
    blaming->caused = is_live(delivered) || blaming->ends ||
                      blaming->now <= delivered->released_at + IN_TRANSIT_MS / TICK_MS;
    return blaming->caused ? TABLE_STOP : TABLE_NEXT;
}

static bool names_only_ours(const struct delivery *delivery, const struct group_record *record) {
    struct table_entry entry;
    for (size_t i = 0; i < record->source_count; i++)
        if (!table_find(&delivery->table,
                        TABLE_KEY(record->group, wire_get32(record->sources + 4 * i)), &entry))
            return false;
    return true;
}

bool kernel_reports_are_ours(struct delivery *delivery, const struct group_record *record,
                             uint32_t source, bool covered, uint64_t now_ms) {
    const uint64_t key = TABLE_KEY(record->group, source);
    const bool leaves = record->kind == CHANGE_TO_INCLUDE;
    struct blaming blaming = {leaves || record->kind == BLOCK_OLD_SOURCES,
                              delivery_ticks(delivery, now_ms),
                              delivery_forget_at(delivery, now_ms)};
    struct table_entry entry;
    if (table_find(&delivery->table, key, &entry) && is_live(entry.value))
        return true;
    if (source == SOURCE_ANY &&
        (leaves ? !names_only_ours(delivery, record) : record->source_count > 0))
        return false;
    /* A kernel that speaks an older version reports and leaves the whole group for a pair. */
    const bool for_pairs = source == SOURCE_ANY && !record->sources && (covered || leaves);
    delivery_visit(delivery, key, for_pairs ? key | UINT32_MAX : key, blame, &blaming);
    return blaming.caused;
}

#include "igmphd/delivery/kernel_reports.h"

#include "igmphd/delivery/delivery_parts.h"
#include "lib/base/wire.h"
#include "lib/linux/kernel_join.h"

struct report_judgement {
    bool ends; /* the record takes something back */
    uint32_t forget_at;
    bool by_group, by_pair; /* which of ours may have caused it */
};

/* After the release, a membership is another program's, unless it was already on its way. */
static enum table_step blame(struct table_entry *entry, void *context) {
    struct report_judgement *judgement = context;
    struct delivery_entry *delivered = entry->value;
    const bool live = delivered_is_live(delivered);
    if (!live && !judgement->ends && !delivered->in_transit)
        return TABLE_NEXT;
    delivered->in_transit |= live;
    delivered->kernel_left = judgement->ends;
    if (judgement->ends)
        delivered->forget_at = judgement->forget_at;
    judgement->by_group |= entry->key == SOURCE_ANY;
    judgement->by_pair |= entry->key != SOURCE_ANY;
    return TABLE_NEXT;
}

static enum table_step suspect_loss(struct table_entry *entry, void *context) {
    struct delivery *delivery = context;
    delivery->audit_owed |=
        entry->key != SOURCE_ANY && ((struct delivery_entry *)entry->value)->held;
    return TABLE_NEXT;
}

static bool names_only_ours(const struct delivery *delivery, const struct group_record *record) {
    struct table_entry entry;
    for (size_t i = 0; i < record->source_count; i++)
        if (!table_find(&delivery->table,
                        TABLE_KEY(record->group, wire_get32(record->sources + 4 * i)), &entry))
            return false;
    return true;
}

static bool is_live(const struct delivery *delivery, uint64_t key) {
    struct table_entry entry;
    return table_find(&delivery->table, key, &entry) && delivered_is_live(entry.value);
}

enum report_cause kernel_reports_cause(struct delivery *delivery, const struct group_record *record,
                                       uint32_t source, bool covered, uint64_t now_ms) {
    const uint64_t key = TABLE_KEY(record->group, source);
    const bool leaves = record->kind == CHANGE_TO_INCLUDE;
    struct report_judgement judgement = {leaves || record->kind == BLOCK_OLD_SOURCES,
                                         delivery_forget_at(delivery, now_ms)};
    if (judgement.ends)
        delivery_visit(delivery, key, leaves ? key | UINT32_MAX : key, suspect_loss, delivery);
    if (source == SOURCE_ANY && !is_live(delivery, key) &&
        (leaves ? !names_only_ours(delivery, record) : record->source_count > 0))
        return CAUSE_FOREIGN;
    /* A kernel that speaks an older version reports and leaves the whole group for a pair. */
    const bool is_older = !record->sources;
    delivery_visit(delivery, key, is_older ? key | UINT32_MAX : key, blame, &judgement);
    if (!judgement.by_group &&
        !judgement.by_pair) /* the dummy's leave may be an earlier daemon's */
        return leaves && record->group == KERNEL_JOIN_DUMMY_GROUP ? CAUSE_OURS : CAUSE_FOREIGN;
    return is_older && !leaves && !judgement.by_group && !covered ? CAUSE_UNKNOWN : CAUSE_OURS;
}

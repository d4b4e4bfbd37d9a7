#include "igmphd/delivery/delivery_audit.h"

#include "igmphd/delivery/delivery_parts.h"

static enum table_step question(struct table_entry *entry, UNUSED void *context) {
    struct delivery_entry *delivered = entry->value;
    delivered->unconfirmed = delivered->held && entry->key != SOURCE_ANY;
    return TABLE_NEXT;
}

void delivery_audit_begin(struct delivery *delivery) {
    if (!delivery_audit_is_due(delivery))
        return;
    delivery->audit_owed = false;
    delivery->auditing = true;
    delivery_visit(delivery, 0, UINT64_MAX, question, NULL);
}

void delivery_audit_note(struct delivery *delivery, uint32_t group, uint32_t source) {
    struct table_entry entry;
    if (delivery->auditing && table_find(&delivery->table, TABLE_KEY(group, source), &entry))
        ((struct delivery_entry *)entry.value)->unconfirmed = false;
}

static enum table_step conclude(struct table_entry *entry, UNUSED void *context) {
    const struct delivery_entry *delivered = entry->value;
    if (delivered->unconfirmed && delivered->held)
        entry->due = TO_JOIN;
    return TABLE_NEXT;
}

void delivery_audit_end(struct delivery *delivery, bool whole) {
    if (delivery->auditing && whole)
        delivery_visit(delivery, 0, UINT64_MAX, conclude, NULL);
    delivery->auditing = false;
}

#include "igmphd/delivery/suspected_joins.h"

static enum table_step note_doubt(struct table_entry *entry, void *context) {
    const struct table_entry *fresh = context;
    const struct doubt *doubt = fresh->value;
    struct doubt *kept = entry->value;
    entry->due = fresh->due;
    kept->any_source |= doubt->any_source;
    if (doubt->report_type != 0) {
        kept->report_type = doubt->report_type;
        kept->source = doubt->source;
    }
    return TABLE_STOP;
}

bool doubts_add(struct table *doubts, uint32_t group, struct doubt doubt, uint32_t readings) {
    if (table_insert_key(doubts, group) < 0)
        return false;
    table_visit(doubts, GROUP_SET_OF(group, group), note_doubt,
                &(struct table_entry){.due = readings, .value = &doubt});
    return true;
}

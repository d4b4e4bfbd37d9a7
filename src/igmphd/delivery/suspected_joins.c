#include "igmphd/delivery/suspected_joins.h"

static enum table_step note_suspected_join(struct table_entry *entry, void *context) {
    const struct table_entry *fresh = context;
    const struct suspected_join *suspected = fresh->value;
    struct suspected_join *kept = entry->value;
    entry->due = fresh->due;
    kept->any_source |= suspected->any_source;
    if (suspected->report_type != 0) {
        kept->report_type = suspected->report_type;
        kept->source = suspected->source;
    }
    return TABLE_STOP;
}

bool suspected_joins_add(struct table *suspected_foreign_joins, uint32_t group,
                         struct suspected_join suspected, uint32_t readings) {
    if (table_insert_key(suspected_foreign_joins, group) < 0)
        return false;
    table_visit(suspected_foreign_joins, GROUP_SET_OF(group, group), note_suspected_join,
                &(struct table_entry){.due = readings, .value = &suspected});
    return true;
}

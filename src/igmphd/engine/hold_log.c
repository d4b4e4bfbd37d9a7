#include "igmphd/engine/hold_log.h"

#include "lib/groups/group_text.h"

void hold_log_add(struct hold_log *log, const struct group_set *slice) {
    log->groups += group_set_size(slice);
    /* It has room for all that are added, so it is never grown. */
    struct group_set first = {log->first, log->first_count, LOG_GROUPS_MAX};
    for (size_t i = 0; i < slice->count && first.count < LOG_GROUPS_MAX; i++)
        group_set_add_range(&first, slice->ranges[i]);
    log->first_count = first.count;
}

void hold_log_write(struct hold_log *log, struct log_fields fields, const char *holder,
                    uint64_t persisting) {
    const struct group_set first = {log->first, log->first_count, 0};
    uint32_t groups[LOG_GROUPS_MAX];
    uint32_t sources[LOG_GROUPS_MAX];
    fields.groups = groups;
    fields.sources = sources;
    FOR_EACH (range, first.ranges, first.count) {
        for (uint32_t group = range->first;
             group <= range->last && fields.group_count < LOG_GROUPS_MAX; group++)
            groups[fields.group_count++] = group;
        if (address_is_source(range->source) &&
            (range == first.ranges || range->source != range[-1].source))
            sources[fields.source_count++] = range->source;
    }
    char rest[64] = "";
    if (persisting > 0)
        snprintf(rest, sizeof(rest), "; %ju still held by others", (uintmax_t)persisting);
    if (log->groups > 0)
        log_write(LOG_INFO, &fields, "%s: %s %s, %s%s", fields.interface,
                  fields.kind == LOG_KIND_JOIN ? "joined"
                  : persisting > 0             ? "released"
                                               : "left",
                  group_text_summary_from(&first, log->groups).text, holder, rest);
}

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
    char texts[LOG_GROUPS_MAX][ADDRESS_TEXT_SIZE];
    const char *names[LOG_GROUPS_MAX];
    fields.groups = names;
    for (size_t i = 0; i < first.count; i++)
        for (uint32_t group = first.ranges[i].first;
             group <= first.ranges[i].last && fields.group_count < LOG_GROUPS_MAX; group++) {
            address_write(texts[fields.group_count], group);
            names[fields.group_count] = texts[fields.group_count];
            fields.group_count++;
        }
    char source_texts[LOG_GROUPS_MAX][ADDRESS_TEXT_SIZE];
    const char *sources[LOG_GROUPS_MAX];
    fields.sources = sources;
    for (size_t i = 0; i < first.count; i++)
        if (address_is_source(first.ranges[i].source) &&
            (i == 0 || first.ranges[i].source != first.ranges[i - 1].source)) {
            address_write(source_texts[i], first.ranges[i].source);
            sources[fields.source_count++] = source_texts[i];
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

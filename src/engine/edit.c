#include "engine/edit.h"

#include "base/clock.h"
#include "lists/group_text.h"

int edit_reserve(struct iface *iface, const struct group_set *slice) {
    const int r = holds_reserve(&iface->host, slice);
    iface->peak_bytes = MAX(iface->peak_bytes, host_bytes(&iface->host));
    return r;
}

static void emit(struct edit *edit, struct iface *iface, const struct group_set *slice) {
    edit->groups += group_set_size(slice);
    /* It has room for all that are added, so it is never grown. */
    struct group_set first = {edit->first, edit->first_count, LOG_GROUPS_MAX};
    for (size_t i = 0; i < slice->count && first.count < LOG_GROUPS_MAX; i++)
        group_set_add_range(&first, slice->ranges[i]);
    edit->first_count = first.count;

    iface_emit(iface,
               (struct engine_event){EVENT_HOLDS, .holds = {slice, edit->joins, edit->words}});
    if (iface->port)
        port_desired_changed(iface->port, slice, edit->joins);
    task_schedule(&iface->task, 0);
}

void edit_add(struct edit *edit, struct iface *iface, const struct group_set *slice,
              enum holder holder) {
    static const char *const words[HOLDER_COUNT] = {
        [HOLDER_CONFIG] = "config hold",
        [HOLDER_RUNTIME] = "runtime hold",
        [HOLDER_RUNTIME_DELIVER] = "runtime hold with delivery",
        [HOLDER_CLIENT] = "client hold",
        [HOLDER_CLIENT_DELIVER] = "client hold with delivery",
    };
    if (slice->count == 0)
        return;
    holds_add(&iface->host, slice, holder, 1);
    edit->words = words[holder];
    edit->joins = true;
    emit(edit, iface, slice);
}

void edit_release(struct edit *edit, struct iface *iface, const struct group_set *slice,
                  enum release release) {
    static const char *const words[] = {
        [RELEASE_CONFIG] = "config hold",
        [RELEASE_RUNTIME] = "runtime hold",
        [RELEASE_RUNTIME_DELIVER] = "runtime hold",
        [RELEASE_RUNTIME_ALL] = "runtime holds",
        [RELEASE_CLIENT] = "client hold",
        [RELEASE_CLIENT_DELIVER] = "client hold",
        [RELEASE_UNCLAIMED] = "client hold that was not renewed after the restart",
        [RELEASE_EVERYTHING] = "all holds",
    };
    if (slice->count == 0)
        return;
    host_advance(&iface->host, clock_now_ms());
    const struct released released = holds_release(&iface->host, slice, release);
    edit->released.groups += released.groups;
    edit->released.ended += released.ended;
    edit->words = words[release];
    emit(edit, iface, slice);
}

void edit_end(struct edit *edit, const struct iface *iface, const struct ucred *caller) {
    const struct group_set first = {edit->first, edit->first_count, 0};
    char texts[LOG_GROUPS_MAX][ADDRESS_TEXT_SIZE];
    const char *names[LOG_GROUPS_MAX];
    struct log_fields fields = {edit->joins ? LOG_KIND_JOIN : LOG_KIND_LEAVE, iface->name, names, 0,
                                caller};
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
    const size_t persisting = edit->released.groups - edit->released.ended;
    char rest[64] = "";
    if (persisting > 0)
        snprintf(rest, sizeof(rest), "; %zu still held by others", persisting);
    if (edit->groups > 0)
        log_write(LOG_INFO, &fields, "%s: %s %s, %s%s", iface->name,
                  edit->joins      ? "joined"
                  : persisting > 0 ? "released"
                                   : "left",
                  group_text_summary_from(&first, edit->groups).text, edit->words, rest);
    *edit = (struct edit){0};
}

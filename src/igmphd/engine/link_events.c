#include "igmphd/engine/link_events.h"

#include "igmphd/engine/interfaces/iface_link.h"
#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/reapply_config.h"
#include "lib/base/timer.h"

#define LINKS_RETRY_MS 500

static void update_name(struct engine *engine, const char *name, enum link_notice notice) {
    struct iface *iface = ifaces_find(engine, name);
    if (iface)
        iface_update_link(iface, notice);
}

/* Passes a change of `link` on to its master and the links that are stacked on it, and so on. */
static void update_upwards(struct engine *engine, const struct link *link, enum link_notice notice,
                           int depth) {
    for (size_t i = 0; depth < LINKS_STACKED_MAX && i < engine->links.count; i++) {
        const struct link *upper = &engine->links.all[i];
        if (upper->index == link->index ||
            (upper->index != link->master && upper->parent != link->index))
            continue;
        update_name(engine, upper->name, notice);
        update_upwards(engine, upper, notice, depth + 1);
    }
}

/*
 * A snooping bridge passes reports only to the ports where it has heard a querier, and forgets such
 * a port when it goes down. So until the next query, a port that is back would get none of ours.
 */
static void note_returned_port(struct engine *engine, const struct link *link) {
    for (size_t i = 0; link->master != 0 && i < engine->iface_count; i++)
        if (engine->ifaces[i]->plain_bridge == link->master && engine->ifaces[i]->bridge.snoops)
            engine->ifaces[i]->returned_port = link->index;
}

static void update_path(struct engine *engine, const struct link *before, const struct link *after,
                        enum link_notice notice) {
    const bool was_up = before && link_is_up(before);
    const bool is_up = after && link_is_up(after);
    const bool moved =
        was_up != is_up ||
        (is_up && (before->master != after->master || before->forwards != after->forwards ||
                   before->carrier_changes != after->carrier_changes));
    if (after && after->forwards && !(before && before->forwards))
        note_returned_port(engine, after);
    if (moved && before && (!after || before->master != after->master))
        update_upwards(engine, before, NOTICE_PATH, 0);
    if (after && (moved || notice != NOTICE_NONE || after->role == ROLE_BRIDGE))
        update_upwards(engine, after, moved ? MAX(notice, NOTICE_PATH) : notice, 0);
}

static bool alternatives_differ(const struct link *before, const struct link *after) {
    if (!before || !after)
        return (before ? before : after)->alternatives[0] != '\0';
    return memcmp(before->alternatives, after->alternatives, sizeof(after->alternatives)) != 0;
}

static void on_link_changed(void *context, const struct link *before, const struct link *after,
                            enum link_notice notice) {
    struct engine *engine = context;
    struct managed_link *managed = managed_find(&engine->manager, (after ? after : before)->index);
    if (managed && !after)
        iface_abandon_link(managed);
    else if (managed && before && ((before->flags ^ after->flags) & IFF_UP))
        managed_note_toggled(managed);
    const bool same_name = before && after && strcmp(before->name, after->name) == 0;
    if (before && !same_name) {
        update_name(engine, before->name, NOTICE_NONE);
        reapply_config_name(engine, before->name);
    }
    if (after && !same_name)
        reapply_config_name(engine, after->name);
    if (after)
        update_name(engine, after->name, notice);
    if (alternatives_differ(before, after))
        reapply_config_all(engine);
    update_path(engine, before, after, notice);
}

static void on_ip_changed(void *context, int index) {
    const struct engine *engine = context;
    const struct managed_link *managed = managed_find(&engine->manager, index);
    if (managed && managed->desired)
        iface_update_link(managed->desired->user, NOTICE_NONE);
}

static void on_links_reread(void *context) {
    struct engine *engine = context;
    if (log_limit_allows(&engine->log_limit, clock_now_ms()))
        log_write(LOG_NOTICE, LOG_ABOUT(LINK, NULL),
                  "netlink overrun: link events were lost, so all links were read again");
    FOR_EACH_LINK (managed, &engine->manager)
        if (!links_by_index(&engine->links, managed->link.index) ||
            (managed->fd >= 0 && !packet_is_bound(managed->fd)))
            iface_abandon_link(managed);
        else
            managed_note_toggled(managed);
    for (size_t i = engine->iface_count; i-- > 0;)
        iface_update_link(engine->ifaces[i], NOTICE_PATH);
    reapply_config_all(engine);
}

void link_events_take_in(struct engine *engine) {
    if (links_dispatch(&engine->links) == 0) {
        event_add(engine->links_event, NULL);
        return;
    }
    event_del(engine->links_event);
    task_schedule(&engine->links_retry, clock_now_ms() + LINKS_RETRY_MS);
}

EVENT_CALLBACK(on_links_readable, link_events_take_in)
TASK_CALLBACK(on_retry_time, link_events_take_in)

int link_events_start(struct engine *engine, struct error *error) {
    const struct links_observer observer = {on_link_changed, on_ip_changed, on_links_reread,
                                            engine};
    const int r = links_open(&engine->links, &observer);
    if (r < 0)
        return FAIL(error, r, "cannot read the links from netlink: %s", strerror(-r));
    engine->links_event = event_new(engine->base, links_fd(&engine->links), EV_READ | EV_PERSIST,
                                    on_links_readable, engine);
    task_init(&engine->links_retry, &engine->tasks, on_retry_time, engine);
    if (!engine->links_event || event_add(engine->links_event, NULL) < 0)
        return FAIL_MEMORY(error);
    return 0;
}

void link_events_stop(struct engine *engine) {
    timer_free(&engine->links_event);
    task_clear(&engine->links_retry);
    links_close(&engine->links);
}

/*
 * The methods List and Revision. List sends one chunk per wake-up, and between chunks remembers
 * only a name and a group.
 */
#include "igmphd/control/describe.h"
#include "igmphd/control/methods.h"
#include "igmphd/control/session.h"
#include "igmphd/engine/interfaces/ifaces.h"
#include "lib/base/clock.h"

#define CHUNK 500
#define CHUNK_SOURCES 8192

struct membership_reply {
    struct session *session;
    struct iface *iface;
    json_t *memberships;
    size_t sources;
    bool full, failed;
};

static bool is_only_scanned(const struct membership_reply *chunk, const struct table_entry *entry) {
    const struct sessions *sessions = chunk->session->sessions;
    if (!entry || TAILQ_EMPTY(&sessions->scans))
        return false;
    struct iface *iface = chunk->iface;
    const struct holds_sum sum = holds_sum_up(&iface->host, entry);
    uint32_t sources[MEMBER_SOURCES_ROOM];
    unsigned scans = sessions_count_scans(sessions, iface->name, SOURCE_ANY, entry->key);
    for (size_t i = holds_sources(&iface->host, entry, sources); i-- > 0;)
        scans += sessions_count_scans(sessions, iface->name, sources[i], entry->key);
    return scans > 0 && scans == sum.config + sum.runtime + sum.client;
}

static json_t *describe(const struct membership_reply *chunk, const struct table_entry *entry) {
    json_t *membership = describe_membership(chunk->iface, entry);
    json_object_set_new_nocheck(membership, "scan_only",
                                json_boolean(is_only_scanned(chunk, entry)));
    return membership;
}

static bool add(struct membership_reply *chunk, const struct table_entry *entry) {
    chunk->full = json_array_size(chunk->memberships) == CHUNK || chunk->sources >= CHUNK_SOURCES;
    if (chunk->full)
        chunk->session->list_group = entry ? entry->key : GROUP_ALL_HOSTS;
    else if (json_array_append_new(chunk->memberships, describe(chunk, entry)) < 0)
        chunk->failed = true;
    return !chunk->full && !chunk->failed;
}

/* A filter with a source lets through the memberships that receive from it. */
static enum table_step add_member(struct table_entry *entry, void *context) {
    struct membership_reply *chunk = context;
    const struct group_set *filter = &chunk->session->groups;
    if (!member_is_joined(entry->value))
        return TABLE_NEXT;
    uint32_t sources[MEMBER_SOURCES_ROOM];
    const size_t count = holds_sources(&chunk->iface->host, entry, sources);
    bool wanted = count == 0 || group_set_contains(filter, entry->key);
    for (size_t i = 0; i < count && !wanted; i++)
        wanted = group_set_contains_from(filter, sources[i], entry->key);
    if (wanted && !add(chunk, entry))
        return TABLE_STOP;
    chunk->sources += wanted ? count : 0;
    return TABLE_NEXT;
}

static void add_interface(struct membership_reply *chunk, struct iface *iface, uint32_t from) {
    const struct group_set *filter = &chunk->session->scope;
    chunk->iface = iface;
    host_advance(&iface->host, clock_now_ms());
    if (from <= GROUP_ALL_HOSTS && group_set_contains(filter, GROUP_ALL_HOSTS) && !add(chunk, NULL))
        return;
    const size_t index = group_set_seek(filter, from);
    if (index == filter->count)
        return;
    const struct group_range head = filter->ranges[index];
    table_visit(&iface->host.table, GROUP_SET_OF(MAX(from, head.first), head.last), add_member,
                chunk);
    if (!chunk->full && !chunk->failed)
        table_visit(&iface->host.table,
                    &(struct group_set){filter->ranges + index + 1, filter->count - index - 1, 0},
                    add_member, chunk);
}

static void send_chunk(struct peer *peer, void *context) {
    const struct engine *engine = ((const struct sessions *)context)->engine;
    struct session *session = *peer_session(peer);
    AUTO_JSON json_t *memberships = json_array();
    struct membership_reply chunk = {session, NULL, memberships, 0, false, !memberships};
    for (size_t i = ifaces_position(engine, session->list_interface);
         i < engine->iface_count && !chunk.full && !chunk.failed; i++) {
        struct iface *iface = engine->ifaces[i];
        if (session->interface[0] && strcmp(session->interface, iface->name) != 0)
            break;
        const bool resumed = strcmp(session->list_interface, iface->name) == 0;
        memcpy(session->list_interface, iface->name, IF_NAMESIZE);
        add_interface(&chunk, iface, resumed ? session->list_group : 0);
    }
    struct error error;
    if (chunk.failed) {
        session_end(session, FAIL_MEMORY(&error), NULL, &error);
    } else if (!chunk.full) {
        session_end(session, 0, json_pack("{sO}", "memberships", memberships), NULL);
    } else if (peer_wants_more(peer)) {
        peer_defer(peer, send_chunk);
        peer_reply_more(peer, json_pack("{sO}", "memberships", memberships));
    } else {
        session_end(session, -EAGAIN, NULL, NULL);
    }
}

static void start_listing(struct session *session, UNUSED const json_t *parameters) {
    memcpy(session->list_interface, session->interface, IF_NAMESIZE);
    session->list_group = 0;
    send_chunk(session->peer, session->sessions);
}

void control_list(struct peer *peer, const json_t *parameters, void *context) {
    session_begin(peer, parameters, context, FILTER_ANY, start_listing);
}

void control_revision(struct peer *peer, UNUSED const json_t *parameters, void *context) {
    const struct sessions *sessions = context;
    peer_reply(peer, json_pack("{so}", "revision",
                               json_sprintf("%jx-%jx", (uintmax_t)sessions->start_ns,
                                            (uintmax_t)sessions->engine->changes)));
}

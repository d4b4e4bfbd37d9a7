/* The method ListJoins: the runtime holds, as the joins that would make them again. */
#include "igmphd/control/methods.h"
/* One slice of memberships per wake-up, so that a million do not keep the loop from answering. */
#include "igmphd/control/session.h"
#include "igmphd/engine/interfaces/ifaces.h"

#define CHUNK 2048

struct join_reply {
    struct group_set groups[2]; /* without delivery, and with */
    int result;
};

static void gather(struct membership found, void *context) {
    struct join_reply *chunk = context;
    if (member_runtime_holds(found.holds) > 0)
        chunk->result |=
            group_set_add_range(&chunk->groups[found.holds->runtime_deliver > 0],
                                (struct group_range){found.group, found.group, found.source});
}

static int add_join(json_t *joins, const char *interface, bool deliver, struct group_set *groups) {
    if (groups->count == 0)
        return 0;
    group_set_normalise(groups);
    return json_array_append_new(joins,
                                 json_pack("{so so sb}", "interface", message_text(interface),
                                           "groups", message_groups(groups), "deliver", deliver));
}

/* Returns the interface that the listing goes on with, or NULL at its end. */
static struct iface *next_interface(struct session *session) {
    const struct engine *engine = session->engine;
    const size_t position = session->list_scan.part == SCAN_DONE
                                ? ifaces_position_after(engine, session->list_interface)
                                : ifaces_position(engine, session->list_interface);
    struct iface *iface = position < engine->iface_count ? engine->ifaces[position] : NULL;
    if (!iface || (session->interface[0] && strcmp(session->interface, iface->name) != 0))
        return NULL;
    if (strcmp(session->list_interface, iface->name) != 0)
        session->list_scan = (struct scan){GROUP_SET_ALL};
    memcpy(session->list_interface, iface->name, IF_NAMESIZE);
    return iface;
}

static void send_chunk(struct peer *peer, UNUSED void *context) {
    struct session *session = *peer_session(peer);
    struct iface *iface = next_interface(session);
    AUTO_JSON json_t *joins = json_array();
    struct join_reply chunk = {.result = joins ? 0 : -ENOMEM};
    if (iface)
        scan_some(&session->list_scan, &iface->host, CHUNK, gather, &chunk);
    for (int deliver = 0; iface && deliver < 2; deliver++) {
        chunk.result |= add_join(joins, iface->name, deliver, &chunk.groups[deliver]);
        group_set_clear(&chunk.groups[deliver]);
    }
    struct error error;
    if (chunk.result < 0) {
        session_end(session, FAIL_MEMORY(&error), NULL, &error);
    } else if (!iface) {
        session_end(session, 0, json_pack("{sO}", "joins", joins), NULL);
    } else {
        peer_defer(peer, send_chunk);
        peer_reply_more(peer, json_pack("{sO}", "joins", joins));
    }
}

static void start_listing(struct session *session, UNUSED const json_t *parameters) {
    memcpy(session->list_interface, session->interface, IF_NAMESIZE);
    session->list_scan = (struct scan){GROUP_SET_ALL};
    if (peer_wants_more(session->peer))
        send_chunk(session->peer, session->sessions);
    else
        session_end(session, -EAGAIN, NULL, NULL);
}

void control_list_joins(struct peer *peer, const json_t *parameters, void *context) {
    session_begin(peer, parameters, context, FILTER_ANY, start_listing);
}

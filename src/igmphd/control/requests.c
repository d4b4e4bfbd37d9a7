/* The methods that change memberships: Join, Leave and Reload; and Resolve. */
#include "igmphd/control/choose.h"
#include "igmphd/control/describe.h"
#include "igmphd/control/methods.h"
#include "igmphd/control/session.h"
#include "igmphd/engine/interfaces/ifaces.h"
#include "lib/groups/switch_limit.h"

static void reply_if_settled(struct peer *peer, UNUSED void *context) {
    struct session *session = *peer_session(peer);
    if (link_manager_is_busy(&session->engine->manager, session->interface))
        return;
    struct iface *iface = ifaces_find(session->engine, session->interface);
    json_t *undelivered = json_object_get(session->reply, "undelivered");
    if (undelivered && iface && iface->managed && !iface->managed->delivery.frozen)
        json_integer_set(undelivered, (json_int_t)iface->managed->delivery.missing);
    if (undelivered) /* then it is the reply to a join */
        json_object_set_new(session->reply, "warnings",
                            describe_warnings(session->sessions->checker, iface, &session->groups));
    session_end(session, 0, json_incref(session->reply), NULL);
}

/* The change is made. The reply waits for the filter and for delivery, while the loop goes on. */
static void reply_when_settled(struct session *session, json_t *reply) {
    session->reply = reply;
    session->role = SESSION_WAITING;
    TAILQ_INSERT_TAIL(&session->sessions->waiting, session, siblings);
    peer_defer_busy(session->peer, reply_if_settled);
    reply_if_settled(session->peer, session->sessions);
}

static void refuse(struct session *session, int code, const char *verb, struct error *error) {
    if (session->groups.count > 0)
        error_prefix(error, "cannot %s %s: ", verb, group_text_summary(&session->groups).text);
    else
        error_prefix(error, "cannot %s: ", verb);
    session_end(session, code, NULL, error);
}

static struct hold *hold_for(struct session *session, bool deliver) {
    for (size_t i = 0; i < session->hold_count; i++)
        if (session->holds[i].deliver == deliver &&
            strcmp(session->holds[i].interface, session->interface) == 0)
            return &session->holds[i];
    if (ARRAY_RESERVE(session->holds, session->hold_capacity, session->hold_count + 1) < 0)
        return NULL;
    struct hold *hold = &session->holds[session->hold_count++];
    *hold = (struct hold){.deliver = deliver};
    memcpy(hold->interface, session->interface, IF_NAMESIZE);
    return hold;
}

static int check_named(const struct session *session, struct error *error) {
    return session->groups.count > 0 ? 0 : FAIL(error, -EINVAL, "no groups were given");
}

static void drop_empty_holds(struct session *session) {
    for (size_t i = session->hold_count; i-- > 0;)
        if (session->holds[i].groups.count == 0) {
            client_holds_clear(&session->holds[i].groups);
            session->holds[i] = session->holds[--session->hold_count];
        }
}

static json_t *describe_notes(const struct transaction *outcome, const struct config_texts *notes) {
    json_t *texts = json_array();
    for (size_t i = 0; i < notes->count; i++)
        json_array_append_new(texts, message_text(notes->all[i]));
    if (outcome->large_size > 0)
        json_array_append_new(
            texts,
            message_text(switch_limit_note(outcome->large_interface, outcome->large_size).text));
    return texts;
}

static void on_joined(struct job *job) {
    struct session *session = session_of_job(job);
    if (!session)
        return;
    drop_empty_holds(session);
    if (job->result < 0) {
        refuse(session, job->result, "join", &job->error);
        return;
    }
    const struct iface *iface = ifaces_find(session->engine, session->interface);
    reply_when_settled(
        session,
        json_pack("{so sI sI ss si so}", "interface", message_text(session->interface), "groups",
                  (json_int_t)session->groups_named, "added",
                  (json_int_t)session->transaction.begun, "link",
                  iface_state_name(iface ? iface->state : LINK_STATE_UP), "undelivered", 0, "notes",
                  describe_notes(&session->transaction, &(struct config_texts){0})));
}

static void join(struct session *session, const json_t *parameters) {
    struct error error;
    struct hold *hold = NULL;
    int r = check_named(session, &error);
    if (r == 0)
        r = choose_for_join(session->engine, message_string(parameters, "interface"),
                            &session->groups, message_flag(parameters, "allow_missing"),
                            session->interface, &error);
    if (r == 0 && message_flag(parameters, "hold")) {
        r = peer_pin(session->peer, &error);
        if (r == 0 && !(hold = hold_for(session, message_flag(parameters, "deliver"))))
            r = FAIL_MEMORY(&error);
    }
    if (r < 0) {
        refuse(session, r, "join", &error);
        return;
    }
    if (hold && message_flag(parameters, "scan"))
        session_mark_as_scan(session);
    session->groups_named = group_set_size(&session->groups);
    group_set_drop_below(&session->groups, GROUP_ALL_HOSTS + 1);
    session_prepare(session, hold, message_flag(parameters, "deliver"));
    session_work(session, on_joined);
    request_join(session->engine, &session->transaction);
}

void control_join(struct peer *peer, const json_t *parameters, void *context) {
    session_begin(peer, parameters, context, FILTER_NONE, join);
}

/* With no default, the only interface that has the group is what was meant. */
static int choose_for_leave(struct session *session, const char *given, struct error *error) {
    struct engine *engine = session->engine;
    if (given)
        return choose_known(engine, given, session->interface, error);
    const int r = choose_default(engine, &session->groups, session->interface, error);
    size_t found = 0;
    for (size_t i = 0; r < 0 && i < engine->iface_count; i++)
        if (host_is_member(&engine->ifaces[i]->host, session->groups.ranges[0].first) &&
            found++ == 0)
            memcpy(session->interface, engine->ifaces[i]->name, IF_NAMESIZE);
    if (r < 0 && found == 0)
        return FAIL(error, -ENOENT, "%s is not joined on any interface",
                    address_format(session->groups.ranges[0].first).text);
    return found == 1 ? 0 : r;
}

static void on_left(struct job *job) {
    struct session *session = session_of_job(job);
    if (!session)
        return;
    const struct transaction *outcome = &session->transaction;
    drop_empty_holds(session);
    if (job->result < 0)
        refuse(session, job->result, "leave", &job->error);
    else
        reply_when_settled(
            session,
            json_pack("{so sI sI sI}", "interface",
                      message_text(session->interface[0] ? session->interface : NULL), "groups",
                      (json_int_t)outcome->leaves, "left", (json_int_t)outcome->ended, "persisting",
                      (json_int_t)(outcome->leaves - outcome->ended)));
}

static void leave(struct session *session, const json_t *parameters) {
    const bool all = message_flag(parameters, "all");
    struct error error;
    int r = check_named(session, &error);
    group_set_drop_below(&session->groups, GROUP_ALL_HOSTS + 1);
    if (r == 0 && session->groups.count == 0)
        r = FAIL(&error, -EINVAL, "every host stays in 224.0.0.1 (RFC 1112 section 7.2)");
    if (r == 0 && message_flag(parameters, "check") && message_flag(parameters, "hold"))
        r = FAIL(&error, -EINVAL, "check and hold exclude each other");
    if (r == 0 && !all)
        r = choose_for_leave(session, message_string(parameters, "interface"), &error);
    struct hold *hold = NULL;
    if (r == 0 && message_flag(parameters, "hold")) {
        if (all)
            r = FAIL(&error, -EINVAL, "all and hold exclude each other; name the groups");
        else if (!(hold = hold_for(session, message_flag(parameters, "deliver"))))
            r = FAIL_MEMORY(&error);
    }
    if (r < 0) {
        refuse(session, r, "leave", &error);
        return;
    }
    session_prepare(session, hold, message_flag(parameters, "deliver"));
    session->transaction.only_checks = message_flag(parameters, "check");
    session_work(session, on_left);
    (all ? request_leave_all : request_leave)(session->engine, &session->transaction);
}

void control_leave(struct peer *peer, const json_t *parameters, void *context) {
    session_begin(peer, parameters, context,
                  message_flag(parameters, "all") ? FILTER_STRICT : FILTER_NONE, leave);
}

static json_t *describe_reload(const struct transaction *outcome,
                               const struct config_texts *notes) {
    const bool has_notes = notes->count > 0 || outcome->large_size > 0;
    return json_pack("{sI sI so*}", "joined", (json_int_t)outcome->joins, "left",
                     (json_int_t)outcome->leaves, "notes",
                     has_notes ? describe_notes(outcome, notes) : NULL);
}

static void on_reloaded(struct job *job) {
    struct session *session = session_of_job(job);
    if (!session)
        return;
    if (job->result < 0)
        session_end(session, job->result, NULL, &job->error);
    else
        reply_when_settled(
            session, describe_reload(&session->reload.transaction, &session->engine->config.notes));
}

static void reload(struct session *session, UNUSED const json_t *parameters) {
    session->reload = (struct reload){.transaction.caller = &session->caller};
    session_work(session, on_reloaded);
    reload_begin(session->engine, &session->reload);
}

void control_reload(struct peer *peer, const json_t *parameters, void *context) {
    session_begin(peer, parameters, context, FILTER_NONE, reload);
}

static void resolve(struct session *session, const json_t *parameters) {
    struct error error;
    const char *given = message_string(parameters, "interface");
    const int r = choose_for_join(session->engine, given, &session->groups, false,
                                  session->interface, &error);
    const bool is_configured = !given && session->engine->config.default_interface[0];
    session_end(session, r,
                r < 0 ? NULL
                      : json_pack("{so sb}", "interface", message_text(session->interface),
                                  "configured", is_configured),
                &error);
}

void control_resolve(struct peer *peer, const json_t *parameters, void *context) {
    session_begin(peer, parameters, context, FILTER_NONE, resolve);
}

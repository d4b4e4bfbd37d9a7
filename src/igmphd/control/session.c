#include "igmphd/control/session.h"

#include "igmphd/control/choose.h"
#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/link_events.h"
#include "lib/groups/group_gaps.h"

#include <malloc.h>

enum {
    TRIM_RANGES = 4096
};

static struct session *session_of(struct peer *peer, struct sessions *sessions) {
    void **slot = peer_session(peer);
    if (!*slot) {
        struct session *session = calloc(1, sizeof(*session));
        struct error error;
        if (!session) {
            peer_fail(peer, FAIL_MEMORY(&error), &error);
            return NULL;
        }
        session->sessions = sessions;
        session->engine = sessions->engine;
        session->peer = peer;
        session->caller = *peer_credentials(peer);
        *slot = session;
    }
    return *slot;
}

/* Refuses more ranges than all connections together may keep. */
static int count_ranges(struct session *session, struct error *error) {
    size_t ranges = session->groups.count;
    for (size_t i = 0; i < session->hold_count; i++)
        ranges += client_holds_ranges(&session->holds[i].groups);
    const bool grew = ranges > session->counted_ranges;
    session->sessions->ranges += ranges - session->counted_ranges;
    session->counted_ranges = ranges;
    if (grew && session->sessions->ranges > CLIENT_RANGES_MAX)
        return FAIL(error, -E2BIG,
                    "clients have sent or hold more separate ranges than the limit of %u; send "
                    "shorter lists",
                    CLIENT_RANGES_MAX);
    return 0;
}

static void drop_groups(struct session *session) {
    const bool large = session->groups.capacity >= TRIM_RANGES;
    group_set_clear(&session->groups);
    group_set_clear(&session->scope);
    session->has_list = false;
    count_ranges(session, NULL);
    if (large)
        malloc_trim(0);
}

/* A failure is kept for the call that would use the groups, as Stage may be sent oneway. */
static int stage(struct session *session, const json_t *parameters) {
    const json_t *texts = json_object_get(parameters, "groups");
    const char *gaps = message_string(parameters, "gaps");
    int r = session->stage_failure;
    session->has_list |= gaps || json_array_size(texts) > 0;
    if (r == 0 && gaps)
        r = group_gaps_parse(&session->groups, gaps, &session->stage_error);
    for (size_t i = 0; r == 0 && i < json_array_size(texts); i++)
        r = group_text_parse(&session->groups, json_string_value(json_array_get(texts, i)),
                             &session->stage_error);
    if (r == 0)
        r = count_ranges(session, &session->stage_error);
    if (r < 0)
        drop_groups(session);
    return session->stage_failure = r;
}

void session_stage(struct peer *peer, const json_t *parameters, void *sessions) {
    struct session *session = session_of(peer, sessions);
    if (session && stage(session, parameters) < 0)
        peer_fail(peer, session->stage_failure, &session->stage_error);
    else if (session)
        peer_reply(peer, json_object());
}

/* In a thread if the groups are many. Then nothing else touches the session. */
static void *sort_groups(void *context) {
    struct session *session = context;
    group_set_normalise(&session->groups);
    if (session->filter == FILTER_ANY && group_set_has_sources(&session->groups) &&
        group_set_flatten(&session->scope, &session->groups) < 0)
        group_set_clear(&session->scope);
    return NULL;
}

static int read_filter(struct session *session, const char *interface, struct error *error) {
    if (interface && choose_known(session->engine, interface, session->interface, error) < 0)
        return -ENODEV;
    if (session->groups.count == 0 && (!session->has_list || session->filter == FILTER_ANY) &&
        group_set_add(&session->groups, GROUP_ALL_HOSTS, GROUP_LAST) < 0)
        return FAIL_MEMORY(error);
    if (!group_set_has_sources(&session->groups))
        session->scope = group_set_without_sources(&session->groups);
    else if (session->filter == FILTER_ANY && session->scope.count == 0)
        return FAIL_MEMORY(error);
    return 0;
}

static void hand_to_handler(struct session *session, const json_t *parameters) {
    struct error error;
    link_events_take_in(session->engine);
    const int r = session->filter == FILTER_NONE
                      ? 0
                      : read_filter(session, message_string(parameters, "interface"), &error);
    if (r < 0)
        session_end(session, r, NULL, &error);
    else
        session->handler(session, parameters);
}

static int await_sorting(struct job *job) {
    struct session *session = job->context;
    return thread_poll(&session->sorting, sort_groups, session, true) ? 0 : JOB_WAIT;
}

static void on_sorted(struct job *job) {
    AUTO_JSON json_t *parameters = ((struct session *)job->context)->parameters;
    struct session *session = session_of_job(job);
    if (session)
        hand_to_handler(session, parameters);
}

void session_begin(struct peer *peer, const json_t *parameters, struct sessions *sessions,
                   enum session_filter filter, session_handler *handler) {
    struct session *session = session_of(peer, sessions);
    if (!session)
        return;
    session->interface[0] = '\0';
    session->filter = filter;
    session->handler = handler;
    int r = stage(session, parameters);
    session->stage_failure = 0;
    const bool is_long = session->groups.count > GROUP_SORT_QUICK;
    if (r == 0 && is_long &&
        !(session->parameters = parameters ? json_deep_copy(parameters) : json_object()))
        r = FAIL_MEMORY(&session->stage_error);
    if (r < 0) {
        session_end(session, r, NULL, &session->stage_error);
    } else if (is_long) {
        session->job = (struct job){0};
        session_work(session, on_sorted);
        jobs_add(session->engine, &session->job, await_sorting);
    } else {
        sort_groups(session);
        hand_to_handler(session, parameters);
    }
}

static void close_call(struct session *session) {
    if (session->role == SESSION_WAITING)
        TAILQ_REMOVE(&session->sessions->waiting, session, siblings);
    if (session->role == SESSION_MONITORING) {
        TAILQ_REMOVE(&session->sessions->monitors, session, siblings);
        ifaces_remove_monitor(session->engine, session->interface);
    }
    session->role = SESSION_FREE;
    json_decref(session->reply);
    session->reply = NULL;
    drop_groups(session);
}

void session_end(struct session *session, int result, json_t *reply, const struct error *error) {
    if (result == -EAGAIN)
        peer_fail_as(session->peer, VARLINK_SERVICE ".ExpectedMore", json_object());
    else if (result < 0)
        peer_fail(session->peer, result, error);
    else
        peer_reply(session->peer, reply);
    close_call(session);
}

void session_prepare(struct session *session, struct hold *hold, bool deliver) {
    static const enum holder holders[2][2] = {{HOLDER_RUNTIME, HOLDER_RUNTIME_DELIVER},
                                              {HOLDER_CLIENT, HOLDER_CLIENT_DELIVER}};
    session->transaction = (struct transaction){.job.context = session,
                                                .caller = &session->caller,
                                                .is_quiet = hold && session->is_scan,
                                                .holder = holders[hold != NULL][deliver],
                                                .groups = &session->groups,
                                                .client = hold ? &hold->groups : NULL};
    memcpy(session->transaction.interface, hold ? hold->interface : session->interface,
           IF_NAMESIZE);
}

void session_mark_as_scan(struct session *session) {
    if (session->is_scan)
        return;
    session->is_scan = true;
    TAILQ_INSERT_TAIL(&session->sessions->scans, session, other_scans);
    log_write(LOG_INFO,
              &(struct log_fields){LOG_KIND_JOIN, session->interface, .caller = &session->caller},
              "%s: a scan has begun, whose holds are not logged", session->interface);
}

unsigned sessions_count_scans(const struct sessions *sessions, const char *interface,
                              uint32_t source, uint32_t group) {
    unsigned count = 0;
    const struct session *scan;
    TAILQ_FOREACH (scan, &sessions->scans, other_scans)
        FOR_EACH (hold, scan->holds, scan->hold_count)
            count += strcmp(hold->interface, interface) == 0 &&
                     client_holds_contains(&hold->groups, source, group);
    return count;
}

static void release_holds(struct session *session);

static void on_hold_released(struct job *job) {
    struct session *session = job->context;
    client_holds_clear(&session->holds[--session->hold_count].groups);
    release_holds(session);
}

/* One job for each interface, and then the session is freed. */
static void release_holds(struct session *session) {
    if (session->hold_count > 0 && !session->sessions->keep_holds) {
        struct hold *hold = &session->holds[session->hold_count - 1];
        session_prepare(session, hold, hold->deliver);
        session->job.done = on_hold_released;
        request_leave_client(session->engine, &session->transaction);
        return;
    }
    while (session->hold_count > 0)
        client_holds_clear(&session->holds[--session->hold_count].groups);
    session->sessions->ranges -= session->counted_ranges;
    if (session->is_scan)
        TAILQ_REMOVE(&session->sessions->scans, session, other_scans);
    free(session->holds);
    free(session);
}

static void keep_waiting(UNUSED struct peer *peer, UNUSED void *context) {
}

void session_work(struct session *session, void (*done)(struct job *job)) {
    session->job.done = done;
    session->job.context = session;
    session->role = SESSION_WORKING;
    peer_defer_busy(session->peer, keep_waiting);
}

struct session *session_of_job(struct job *job) {
    struct session *session = job->context;
    session->role = SESSION_FREE;
    if (session->peer)
        return session;
    session_closed(session, NULL);
    return NULL;
}

void session_closed(void *context, UNUSED void *sessions) {
    struct session *session = context;
    session->peer = NULL;
    if (session->role == SESSION_WORKING) /* the job goes on, and still needs the groups */
        return;
    close_call(session);
    release_holds(session);
}

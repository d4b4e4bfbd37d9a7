#include "igmphd/control/control.h"

#include "igmphd/control/methods.h"
#include "igmphd/control/monitor.h"
#include "lib/base/clock.h"
#include "lib/varlink/server.h"
#include <interface_text.h>

#define INTERFACE                                                                                  \
    { "interface", FIELD_STRING, false }
#define GROUPS                                                                                     \
    { "groups", FIELD_STRINGS, false }
#define FLAG(name)                                                                                 \
    { name, FIELD_BOOL, false }

static const struct method methods[] = {
    {"Stage", session_stage, {GROUPS, {"gaps", FIELD_STRING, false}}},
    {"Join",
     control_join,
     {INTERFACE, GROUPS, FLAG("deliver"), FLAG("hold"), FLAG("allow_missing"), FLAG("scan")}},
    {"Leave",
     control_leave,
     {INTERFACE, GROUPS, FLAG("all"), FLAG("deliver"), FLAG("hold"), FLAG("check")}},
    {"List", control_list, {INTERFACE, GROUPS}},
    {"ListJoins", control_list_joins, {INTERFACE}},
    {"Revision", control_revision, {{0}}},
    {"Configuration", control_configuration, {{0}}},
    {"Namespace", control_namespace, {{0}}},
    {"Status", control_status, {INTERFACE}},
    {"Reload", control_reload, {{0}}},
    {"Resolve", control_resolve, {INTERFACE, GROUPS}},
    {"Monitor", control_monitor, {INTERFACE, GROUPS}},
    {"Doctor", control_doctor, {INTERFACE}},
    {0},
};

static void on_event(void *context, const struct engine_event *event) {
    struct sessions *sessions = context;
    struct session *session;
    if (event->kind == EVENT_SETTLED)
        TAILQ_FOREACH (session, &sessions->waiting, siblings) {
            peer_wake(session->peer);
        }
    TAILQ_FOREACH (session, &sessions->monitors, siblings) {
        monitor_on_event(session, event);
    }
}

int control_open(struct control *control, struct engine *engine, const struct checker *checker,
                 int listen_fd) {
    *control = (struct control){.sessions = {engine, checker, clock_now_ns()},
                                .observer = {on_event, &control->sessions}};
    TAILQ_INIT(&control->sessions.waiting);
    TAILQ_INIT(&control->sessions.monitors);
    TAILQ_INIT(&control->sessions.scans);
    control->server = server_new(engine->base, listen_fd,
                                 &(struct service){.product = "igmphd",
                                                   .version = IGMPHD_VERSION,
                                                   .description = (const char *)interface_text,
                                                   .methods = methods,
                                                   .peer_closed = session_closed,
                                                   .context = &control->sessions});
    if (!control->server)
        return -ENOMEM;
    events_subscribe(&engine->observers, &control->observer);
    return 0;
}

void control_close(struct control *control, bool keep_holds) {
    if (!control->server)
        return;
    control->sessions.keep_holds = keep_holds;
    server_free(control->server);
    control->server = NULL;
    events_unsubscribe(&control->sessions.engine->observers, &control->observer);
}

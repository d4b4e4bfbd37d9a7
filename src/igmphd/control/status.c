/* The methods Namespace, Status and Doctor. They take no groups, and so leave staged ones alone. */
#include "igmphd/control/choose.h"
#include "igmphd/control/describe.h"
#include "igmphd/control/methods.h"
#include "igmphd/control/session.h"
#include "igmphd/engine/link_events.h"
#include "igmphd/link/filter_snapshot.h"
#include "lib/base/clock.h"
#include "lib/linux/namespace.h"

typedef int iface_describer(const struct sessions *sessions, struct iface *iface, json_t *reply);

/* Takes the reference to `reply`, and lets `describer` add each interface asked for. */
static void reply_about(struct peer *peer, const json_t *parameters,
                        const struct sessions *sessions, json_t *reply,
                        iface_describer *describer) {
    struct engine *engine = sessions->engine;
    const char *given = message_string(parameters, "interface");
    char name[IF_NAMESIZE];
    struct error error;
    link_events_take_in(engine);
    int r = given ? choose_known(engine, given, name, &error) : 0;
    for (size_t i = 0; r == 0 && i < engine->iface_count; i++) {
        struct iface *iface = engine->ifaces[i];
        if (given && strcmp(name, iface->name) != 0)
            continue;
        host_advance(&iface->host, clock_now_ms());
        iface_take_counts(iface);
        if (describer(sessions, iface, reply) < 0)
            r = FAIL_MEMORY(&error);
    }
    if (r == 0) {
        peer_reply(peer, reply);
        return;
    }
    json_decref(reply);
    peer_fail(peer, r, &error);
}

static int add_status(const struct sessions *sessions, struct iface *iface, json_t *reply) {
    return json_array_append_new(json_object_get(reply, "interfaces"),
                                 describe_interface(sessions->checker, iface));
}

void control_status(struct peer *peer, const json_t *parameters, void *context) {
    reply_about(peer, parameters, context,
                json_pack("{ss s[]}", "version", IGMPHD_VERSION, "interfaces"), add_status);
}

void control_namespace(struct peer *peer, UNUSED const json_t *parameters, UNUSED void *context) {
    peer_reply(peer, json_pack("{sI}", "inode", (json_int_t)namespace_number(NAMESPACE_OWN)));
}

static int add_finding(const char *interface, const struct finding *finding, void *reply) {
    return json_array_append_new(
        json_object_get(reply, finding->is_note ? "notes" : "findings"),
        json_pack("{ss so so so so}", "id", finding->id, "interface", message_text(interface),
                  "summary", message_text(finding->summary), "evidence",
                  message_text(finding->evidence), "remedy", message_text(finding->remedy)));
}

static int add_findings(const struct sessions *sessions, struct iface *iface, json_t *reply) {
    return checker_examine(sessions->checker, iface, add_finding, reply);
}

void control_doctor(struct peer *peer, const json_t *parameters, void *context) {
    struct engine *engine = ((struct sessions *)context)->engine;
    json_t *reply = json_pack("{s[] s[]}", "findings", "notes");
    const char *given = message_string(parameters, "interface");
    char name[IF_NAMESIZE];
    link_events_take_in(engine);
    filter_snapshot_audit(&engine->manager);
    if (!given || choose_known(engine, given, name, NULL) == 0)
        checker_examine_daemon(engine, given ? name : NULL, add_finding, reply);
    reply_about(peer, parameters, context, reply, add_findings);
}

#include "igmphctl/doctor/evidence.h"

#include "igmphctl/doctor/gather/egress.h"
#include "igmphctl/doctor/gather/igmp_path.h"
#include "igmphctl/doctor/gather/memberships.h"

static struct trace_link *link_of(struct evidence *evidence, const json_t *object,
                                  const char *key) {
    const char *name = message_string(object, key);
    return trace_link_named(&evidence->trace, name ? name : "");
}

static int add_membership(struct cli *cli, json_t *membership, void *context) {
    struct evidence *evidence = context;
    const json_t *held = json_object_get(membership, "held_by");
    const json_t *sources = json_object_get(membership, "sources");
    const uint32_t group = cli_address_of(json_object_get(membership, "group"));
    if (evidence->follows_all && evidence->trace.membership_count > 2 * TRACE_STREAMS_MAX)
        return -E2BIG; /* since each may be there once for the daemon and once for the kernel */
    struct holders holders = {.config = (uint32_t)message_integer(held, "config"),
                              .runtime = (uint32_t)message_integer(held, "runtime"),
                              .client = (uint32_t)message_integer(held, "client"),
                              .by_daemon = true,
                              .delivered = message_flag(membership, "deliver"),
                              .source_count = json_array_size(sources)};
    if (holders.source_count > 0 &&
        !(holders.sources = calloc(holders.source_count, sizeof(uint32_t))))
        return FAIL_MEMORY(&cli->error);
    for (size_t i = 0; i < holders.source_count; i++)
        holders.sources[i] = cli_address_of(json_array_get(sources, i));
    const struct link_membership added = {link_of(evidence, membership, "interface"), group,
                                          holders};
    return trace_add_membership(&evidence->trace, added) < 0 ? FAIL_MEMORY(&cli->error) : 0;
}

static int note_reporter(struct cli *cli, json_t *membership, void *context) {
    struct evidence *evidence = context;
    const struct trace_link *link = link_of(evidence, membership, "interface");
    const json_t *reporter = json_object_get(membership, "last_reporter");
    if (!link)
        return FAIL_MEMORY(&cli->error);
    size_t count;
    struct traced_stream *streams = trace_find(
        &evidence->trace, link, cli_address_of(json_object_get(membership, "group")), &count);
    for (size_t i = 0; i < count; i++) {
        streams[i].holders.reported = json_is_string(reporter);
        streams[i].holders.neighbour = cli_address_of(reporter);
    }
    return 0;
}

/* The other interfaces matter too, since a group may be joined on the wrong interface. */
static int list_everywhere(struct evidence *evidence, struct cli *cli, item_handler *handler) {
    return cli_stream(cli, evidence->follows_all ? cli->interface : NULL, "List", &evidence->groups,
                      "memberships", handler, evidence);
}

static int find_holders(struct evidence *evidence, struct cli *cli) {
    AUTO_SET struct group_set all = {0};
    if (list_merge(&cli->list, &all) < 0 || group_set_flatten(&evidence->groups, &all) < 0)
        return FAIL_MEMORY(&cli->error);
    if (group_set_size(&all) > TRACE_STREAMS_MAX)
        return -E2BIG;
    if (evidence->follows_all &&
        group_set_add(&evidence->groups, GROUP_ALL_HOSTS + 1, GROUP_LAST) < 0)
        return FAIL_MEMORY(&cli->error);
    int r = links_open(&evidence->trace.machine.links, NULL);
    if (r == 0)
        r = memberships_add(&evidence->trace, &evidence->groups);
    if (r == 0)
        r = egress_add(&evidence->trace, &evidence->groups);
    if (r < 0)
        return FAIL(&cli->error, -EIO, "cannot read the kernel's links and groups: %s",
                    strerror(-r));
    r = cli_require_own_namespace(cli);
    if (r == 0)
        r = list_everywhere(evidence, cli, add_membership);
    if (r == CLI_UNREACHABLE)
        evidence->no_daemon = cli->error;
    trace_order_memberships(&evidence->trace);
    if (r < 0)
        return r == CLI_UNREACHABLE ? channel_names_load(&evidence->names, cli, NULL, false) : r;
    return channel_names_open(&evidence->names, cli);
}

/* Asking again would only get a vaguer reason, or an answer about another namespace. */
static int refuse_if_absent(const struct evidence *evidence, struct cli *cli) {
    return evidence->no_daemon.text[0]
               ? FAIL(&cli->error, CLI_UNREACHABLE, "%s", evidence->no_daemon.text)
               : 0;
}

/* Gives the link on which a join would be made, or the nameless one if that is not clear. */
static int choose_default(struct evidence *evidence, struct cli *cli, const struct list_part *part,
                          struct trace_link **link) {
    AUTO_JSON json_t *reply = NULL;
    int r = refuse_if_absent(evidence, cli);
    if (r == 0)
        r = cli_call(cli, cli->interface, "Resolve", json_object(), &part->groups, &reply);
    if (r < 0 && r != -EREMOTE)
        return r;
    *link = link_of(evidence, reply, "interface");
    return *link ? 0 : FAIL_MEMORY(&cli->error);
}

/* The daemon may be waiting for a link of this name. */
static int choose_named(struct evidence *evidence, struct cli *cli, const char *name,
                        struct trace_link **link) {
    AUTO_JSON json_t *reply = NULL;
    *link = trace_link_named(&evidence->trace, name);
    if (!*link)
        return FAIL_MEMORY(&cli->error);
    if ((*link)->link.index != 0)
        return 0;
    const int r = refuse_if_absent(evidence, cli);
    return r < 0 ? r : cli_call(cli, name, "Status", json_object(), NULL, &reply);
}

/* key.interface is the name that the user has given, or NULL. */
static int add_streams(struct evidence *evidence, struct cli *cli, struct trace_link *link,
                       struct membership_key key) {
    const bool is_link_named = key.interface;
    key.interface = link->name;
    int r = channel_names_find(&evidence->names, key);
    for (size_t i = 0; r == 0 && i < evidence->names.found.count; i++)
        r = trace_add_stream(&evidence->trace, link, evidence->names.found.all[i], is_link_named);
    return r == -ENOMEM ? FAIL_MEMORY(&cli->error) : r;
}

/* With no interface named, a group is followed on each link that has it, or on the default. */
static int add_part(struct evidence *evidence, struct cli *cli, const struct list_part *part) {
    const char *name = groups_interface(cli, part);
    struct trace_link *chosen = NULL;
    AUTO_SET struct group_set groups = {0};
    int r = name ? choose_named(evidence, cli, name, &chosen) : 0;
    if (r == 0 && group_set_flatten(&groups, &part->groups) < 0)
        return FAIL_MEMORY(&cli->error);
    for (size_t i = 0; i < groups.count; i++)
        for (struct membership_key key = {name, groups.ranges[i].first};
             r == 0 && key.group <= groups.ranges[i].last; key.group++) {
            size_t count = 0;
            const struct link_membership *memberships =
                name ? NULL : trace_memberships_of(&evidence->trace, key.group, &count);
            for (size_t j = 0; r == 0 && j < count; j++)
                r = add_streams(evidence, cli, memberships[j].link, key);
            if (count == 0 && !chosen)
                r = choose_default(evidence, cli, part, &chosen);
            if (count == 0 && r == 0)
                r = add_streams(evidence, cli, chosen, key);
        }
    return r;
}

/* What programs join in 224.0.0.0/24 or on the loopback is for control, and no stream. */
static int add_all(struct evidence *evidence, struct cli *cli) {
    const struct trace *trace = &evidence->trace;
    struct trace_link *only = NULL;
    int r = cli->interface ? choose_named(evidence, cli, cli->interface, &only) : 0;
    for (size_t i = 0; r == 0 && i < trace->membership_count; i++) {
        const struct link_membership *membership = &trace->memberships[i];
        const struct holders *holders = &membership->holders;
        if ((!only || membership->link == only) &&
            (holders->by_daemon ||
             (holders->by_kernel && membership->group > GROUP_LINK_LOCAL_LAST &&
              !(membership->link->link.flags & IFF_LOOPBACK))))
            r = add_streams(evidence, cli, membership->link,
                            (struct membership_key){cli->interface, membership->group,
                                                    holders->sources, holders->source_count});
    }
    return r == 0 && trace->count == 0 ? refuse_if_absent(evidence, cli) : r;
}

int evidence_start(struct evidence *evidence, struct cli *cli) {
    struct trace *trace = &evidence->trace;
    evidence->follows_all = cli->list.part_count == 0;
    int r = find_holders(evidence, cli);
    if (r == 0 && evidence->follows_all)
        r = add_all(evidence, cli);
    for (size_t i = 0; r == 0 && i < cli->list.part_count; i++)
        r = add_part(evidence, cli, &cli->list.parts[i]);
    if (r == -E2BIG)
        return FAIL(&cli->error, r, "doctor follows at most %u streams at once", TRACE_STREAMS_MAX);
    if (r < 0)
        return r;
    trace_order_streams(trace);
    client_close(&cli->client);
    if (kernel_take_baseline(trace, &evidence->baseline) < 0)
        return FAIL_MEMORY(&cli->error);
    /* Without the daemon, only a stream that the kernel has joined or passes on can be judged. */
    FOR_EACH_STREAM (stream, trace)
        if (r == 0 && !stream->holders.by_kernel && stream->egress.kind == EGRESS_NONE)
            r = refuse_if_absent(evidence, cli);
    igmp_path_listen(trace);
    return r == 0 && observation_start(&evidence->observation, trace, cli->loop) < 0
               ? FAIL_MEMORY(&cli->error)
               : r;
}

static void note_interface(struct trace_link *link, const json_t *interface) {
    const json_t *querier = json_object_get(interface, "querier");
    const json_t *former = json_object_get(interface, "former_querier");
    link->version = (int)message_integer(interface, "report_version");
    link->members = (uint64_t)message_integer(interface, "groups");
    link->delivers_all = message_flag(interface, "delivers_all");
    link->former_querier = cli_address_of(json_object_get(former, "address"));
    link->former_querier_version = (int)message_integer(former, "version");
    link->querier = cli_address_of(json_object_get(querier, "address"));
    link->querier_version = (int)message_integer(querier, "version");
    link->querier_age_s = message_number(querier, "last_heard");
}

static void note_finding(struct trace_link *link, const json_t *object) {
    const struct link_finding finding = {
        message_string(object, "id"), message_string(object, "summary"),
        message_string(object, "evidence"), message_string(object, "remedy")};
    if (finding.id && finding.summary && finding.evidence && finding.remedy &&
        link->finding_count < LINK_FINDINGS_MAX)
        link->findings[link->finding_count++] = finding;
}

typedef void link_noter(struct trace_link *link, const json_t *object);

static int note_each(struct evidence *evidence, const json_t *list, const char *key,
                     link_noter *note) {
    FOR_EACH_JSON (item, list) {
        struct trace_link *link = link_of(evidence, item, key);
        if (!link)
            return -ENOMEM;
        note(link, item);
    }
    return 0;
}

static int note_delivery(struct cli *cli, json_t *join, void *context) {
    struct evidence *evidence = context;
    const struct trace_link *link = link_of(evidence, join, "interface");
    const json_t *items = json_object_get(join, "groups");
    AUTO_SET struct group_set groups = {0};
    int r = 0;
    for (size_t i = 0; r == 0 && message_flag(join, "deliver") && i < json_array_size(items); i++)
        if (json_is_string(json_array_get(items, i)))
            r = group_text_parse(&groups, json_string_value(json_array_get(items, i)), &cli->error);
    group_set_normalise(&groups);
    FOR_EACH_STREAM (stream, &evidence->trace)
        stream->holders.has_delivering_join |=
            stream->link == link && group_set_contains(&groups, stream->channel.group);
    return r;
}

/* List does not say whether a delivery is a join's own, which a leave would end, or a setting's. */
static int ask_for_remedies(struct evidence *evidence, struct cli *cli) {
    bool may_undeliver = false;
    FOR_EACH_STREAM (stream, &evidence->trace)
        may_undeliver |= stream->may_undeliver;
    int r = cli_call(cli, NULL, "Configuration", json_object(), NULL, &evidence->configuration);
    if (r == 0 && may_undeliver)
        r = cli_stream(cli, NULL, "ListJoins", NULL, "joins", note_delivery, evidence);
    FOR_EACH_STREAM (stream, &evidence->trace)
        stream->may_undeliver &= stream->holders.has_delivering_join;
    return r == -EREMOTE ? 0 : r; /* an older daemon has neither */
}

static int ask_daemon(struct evidence *evidence, struct cli *cli) {
    AUTO_JSON json_t *status = NULL;
    int r = list_everywhere(evidence, cli, note_reporter);
    if (r == 0)
        r = cli_call(cli, cli->interface, "Status", json_object(), NULL, &status);
    if (r == 0)
        r = cli_call(cli, cli->interface, "Doctor", json_object(), NULL, &evidence->diagnosis);
    if (r == 0 &&
        (note_each(evidence, json_object_get(status, "interfaces"), "name", note_interface) < 0 ||
         note_each(evidence, json_object_get(evidence->diagnosis, "findings"), "interface",
                   note_finding) < 0 ||
         note_each(evidence, json_object_get(evidence->diagnosis, "notes"), "interface",
                   note_finding) < 0))
        return FAIL_MEMORY(&cli->error);
    return r < 0 ? r : ask_for_remedies(evidence, cli);
}

int evidence_finish(struct evidence *evidence, struct cli *cli) {
    observation_finish(&evidence->observation);
    observation_clear(&evidence->observation);
    if (kernel_examine(&evidence->trace, &evidence->baseline) < 0)
        return FAIL_MEMORY(&cli->error);
    const int r = evidence->no_daemon.text[0] ? 0 : ask_daemon(evidence, cli);
    igmp_path_examine(&evidence->trace);
    return r == 0 && trace_set_redundant_aside(&evidence->trace) < 0 ? FAIL_MEMORY(&cli->error) : r;
}

void evidence_clear(struct evidence *evidence) {
    observation_clear(&evidence->observation);
    kernel_clear_baseline(&evidence->baseline);
    trace_close(&evidence->trace);
    channel_names_clear(&evidence->names);
    group_set_clear(&evidence->groups);
    json_decref(evidence->diagnosis);
    json_decref(evidence->configuration);
    *evidence = (struct evidence){0};
}

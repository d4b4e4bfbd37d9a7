/* Whether anybody asks the network for the stream. */
#include "igmphctl/doctor/stages/stage_parts.h"

static void say_holds(struct stages *stages, const struct holders *holders) {
    static const char *const kinds[] = {"config", "runtime", "client"};
    const uint32_t counts[] = {holders->config, holders->runtime, holders->client};
    const char *glue = "by";
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++) {
        if (counts[i] == 1)
            stage_say(stages, "%s a %s hold", glue, kinds[i]);
        else if (counts[i] > 1)
            stage_say(stages, "%s %u %s holds", glue, counts[i], kinds[i]);
        glue = counts[i] > 0 ? " and" : glue;
    }
    if (counts[0] + counts[1] + counts[2] == 0)
        stage_say(stages, "as every host is");
    stage_say(stages, "%s", holders->delivered ? ", delivered" : "");
}

/* From the network. */
static bool arrives(const struct traced_stream *stream) {
    const struct nic_counts *card = &stream->card;
    const uint64_t count =
        card->datagrams + card->incomplete + card->malformed + stream->passed + stream->below.came;
    return (count > 0 && !stream->is_only_local) || stream->other_port != 0;
}

bool stage_judge_joined(struct stages *stages, const struct traced_stream *stream) {
    const struct holders *holders = &stream->holders;
    if (stream_is_daemons(stream)) {
        say_holds(stages, holders);
        return stage_go_on(stages, CAUSE_NONE);
    }
    if (holders->by_kernel &&
        (stream->channel.source == SOURCE_ANY || stream->route != ROUTE_NO_MEMBER)) {
        stage_say(stages, "by a program, through the kernel");
        return stage_go_on(stages, CAUSE_NONE);
    }
    if (stream->egress.kind == EGRESS_BRIDGED) {
        stage_say(stages, "by a guest behind the bridge's port %s", stream->forwarded.to->name);
        return stage_go_on(stages, CAUSE_NONE);
    }
    if (stream->egress.kind != EGRESS_NONE) {
        stage_say(stages, "not by this host, which passes it on to %s", stream->forwarded.to->name);
        return stage_go_on(stages, arrives(stream) || stream->forwarded.left > 0 ? CAUSE_NONE
                                                                                 : CAUSE_UNCHECKED);
    }
    if (stage_has_guest(stream))
        return stage_judge_guest(stages, stream);
    if (stream_is_joined(stream))
        stage_say(stages, "the group is joined, but only for other sources");
    else
        stage_say(stages, "neither igmphd nor a program has the group");
    if (stream->joined_elsewhere)
        stage_say(stages, "; it is joined on %s", stream->joined_elsewhere);
    return stage_stop(stages, CAUSE_NOT_JOINED);
}

/* The daemon knows only the links that it serves. */
static const struct link_finding *find_link_fault(const struct trace_link *link) {
    static const char *const ids[] = {"link-missing", "link-down", "link-unusable",
                                      "sends-failing"};
    static const struct link_finding down = {"link-down", "the link is down, or has no carrier",
                                             "Nothing can be sent",
                                             "Set the link up, and check the cable"};
    for (size_t i = 0; i < ARRAY_LENGTH(ids); i++)
        if (stages_link_finding(link, ids[i]))
            return stages_link_finding(link, ids[i]);
    return link_is_up(&link->link) ? NULL : &down;
}

/*
 * A network that has never had a querier may have no switch that snoops either. So that is a
 * finding only for a program that hears nothing but its own host.
 */
const struct link_finding *stages_lapse(const struct traced_stream *stream) {
    static const struct link_finding of_guest = {
        "querier-silent", "the querier has gone silent", "",
        "Enable a querier on the router or switch. RefreshInterval= keeps only this host's own "
        "groups"};
    const struct trace_link *link = stream->link;
    const struct link_finding *silent = stages_link_finding(link, "querier-silent");
    const struct link_finding *missed = silent ? silent : stages_link_finding(link, "querier-late");
    const bool is_hidden_by_refresh =
        link->querier_version != 0 && stages_link_finding(link, "refreshing");
    if (!stream_can_lapse(stream))
        return NULL;
    if (stream->is_only_local && stages_link_finding(link, "no-querier"))
        return stages_link_finding(link, "no-querier");
    if (!stream_is_joined(stream) && (silent || is_hidden_by_refresh))
        return &of_guest;
    return missed;
}

bool stages_igmp_is_blocked(const struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    return stream_needs_kernels_igmp(stream) && link->blocking_igmp.count > 0 &&
           (link->querier_version != 0 || stages_link_finding(link, "refreshing"));
}

struct error stages_describe_block(const struct trace_link *link) {
    const struct chain *chain = link->blocking_igmp.all[0];
    struct error words;
    error_format(&words, "the firewall drops %s, as the chain %.60s of the table %s %.60s can",
                 link->blocks_reports ? "the kernel's reports" : "queries", chain->name,
                 firewall_family_name(chain->family), chain->table);
    return words;
}

/* Ends the stage if the membership is not being renewed. The stream may still come for a while. */
static bool find_lapse(struct stages *stages, const struct traced_stream *stream) {
    const bool is_blocked = stages_igmp_is_blocked(stream);
    stages->link_fault = is_blocked ? NULL : stages_lapse(stream);
    if (!is_blocked && !stages->link_fault)
        return false;
    stage_say(stages, "; %s",
              is_blocked ? stages_describe_block(stream->link).text : stages->link_fault->summary);
    if (arrives(stream))
        stage_say(stages, ", so the stream will stop when a switch or router forgets this host");
    return stage_remark(stages, is_blocked ? CAUSE_IGMP_BLOCKED : CAUSE_LINK);
}

bool stage_judge_reported(struct stages *stages, const struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    const struct holders *holders = &stream->holders;
    const struct link_finding *link_fault = find_link_fault(link);
    if (link_fault && !arrives(stream)) {
        stage_say(stages, "%s. %s", link_fault->summary, link_fault->evidence);
        stages->link_fault = link_fault;
        return stage_stop(stages, CAUSE_LINK);
    }
    if (stream->channel.group == GROUP_ALL_HOSTS)
        stage_say(stages, "this group needs no report");
    else if (link_fault)
        stage_say(stages, "%s, but the stream comes for now", link_fault->summary);
    else if (!stream_is_daemons(stream) && !holders->by_kernel)
        stage_say(stages, "left to the %s",
                  stream->egress.kind == EGRESS_ROUTED ? "router" : "guest");
    else if (!stream_is_daemons(stream))
        stage_say(stages, "left to the kernel, in version %d", link->kernel_version);
    else if (holders->neighbour != 0)
        stage_say(stages, "last by the neighbour %s", address_format(holders->neighbour).text);
    else if (holders->reported)
        stage_say(stages, "in version %d", link->version);
    else
        stage_say(stages, "not yet; it waits for its turn");
    if (link->querier_version != 0)
        stage_say(stages, "; querier %s, version %d, asked %.0f s ago",
                  address_format(link->querier).text, link->querier_version, link->querier_age_s);
    else if (link->version != 0)
        stage_say(stages, "; no querier heard");
    /* The kernel does not show whether its own reports have left. */
    const bool known = stream->channel.group == GROUP_ALL_HOSTS ||
                       (stream_is_daemons(stream) && holders->reported);
    if (find_lapse(stages, stream))
        return true;
    if (known || arrives(stream))
        return stage_go_on(stages, CAUSE_NONE);
    return stream->is_only_local || stream->forwarded.left > 0
               ? stage_remark(stages, CAUSE_UNCHECKED)
               : stage_go_on(stages, CAUSE_UNCHECKED);
}

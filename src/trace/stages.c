#include "trace/stages.h"

#include <inttypes.h>
#include <linux/if_ether.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *id, *summary;
} findings[CAUSE_NONE + 1] = {
    [CAUSE_NOT_JOINED] = {"not-joined", "nobody on this host has joined"},
    [CAUSE_NO_TRAFFIC] = {"no-traffic", "nothing reaches the network card"},
    [CAUSE_TOO_LARGE] = {"too-large", "the datagrams seem too large for the link"},
    [CAUSE_OTHER_PORT] = {"other-port", "the group arrives, but on another port"},
    [CAUSE_NOT_DELIVERED] = {"not-delivered", "the group is not delivered to sockets"},
    [CAUSE_RP_FILTER] = {"rp-filter", "the kernel refuses the source"},
    [CAUSE_FIREWALL] = {"firewall", "a firewall on this host drops the datagrams"},
    [CAUSE_NO_LISTENER] = {"no-listener", "no socket receives the port"},
    [CAUSE_OVERFLOW] = {"receiver-overflow", "the receiving socket drops datagrams"},
};

/* The functions of the stages return true if the stream is to be followed further. */
typedef bool stage_judge(struct stages *stages, const struct stream *stream);

/* Adds to the evidence of the stage that is being judged. */
PRINTF(2, 3) static void say(struct stages *stages, const char *format, ...) {
    char *evidence = stages->all[stages->count].evidence;
    const size_t length = strlen(evidence);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(evidence + length, sizeof(stages->all->evidence) - length, format, arguments);
    va_end(arguments);
}

static bool pass(struct stages *stages) {
    stages->all[stages->count++].outcome = OUTCOME_PASSED;
    return true;
}

static bool doubt(struct stages *stages) {
    stages->all[stages->count++].outcome = OUTCOME_UNKNOWN;
    stages->cause = CAUSE_UNKNOWN;
    return true;
}

static bool fail(struct stages *stages, enum cause cause) {
    stages->all[stages->count++].outcome = OUTCOME_FAILED;
    stages->cause = cause;
    return false;
}

static void say_holds(struct stages *stages, const struct holders *holders) {
    static const char *const kinds[] = {"config", "runtime", "client"};
    const uint32_t counts[] = {holders->config, holders->runtime, holders->client};
    const char *glue = "by";
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++) {
        if (counts[i] == 1)
            say(stages, "%s a %s hold", glue, kinds[i]);
        else if (counts[i] > 1)
            say(stages, "%s %u %s holds", glue, counts[i], kinds[i]);
        glue = counts[i] > 0 ? " and" : glue;
    }
    if (counts[0] + counts[1] + counts[2] == 0)
        say(stages, "as every host is");
    say(stages, "%s", holders->delivered ? ", delivered" : "");
}

static bool judge_joined(struct stages *stages, const struct stream *stream) {
    const struct holders *holders = &stream->holders;
    if (stream_is_daemons(stream)) {
        say_holds(stages, holders);
        return pass(stages);
    }
    if (holders->by_kernel &&
        (stream->channel.source == SOURCE_ANY || stream->route != ROUTE_NO_MEMBER)) {
        say(stages, "by a program, through the kernel");
        return pass(stages);
    }
    if (holders->by_daemon || holders->by_kernel)
        say(stages, "the group is joined, but only for other sources");
    else
        say(stages, "neither igmphd nor a program has the group");
    if (stream->joined_elsewhere)
        say(stages, "; it is joined on %s", stream->joined_elsewhere);
    return fail(stages, CAUSE_NOT_JOINED);
}

const struct link_finding *stages_link_finding(const struct trace_link *link, const char *id) {
    for (size_t i = 0; i < link->finding_count; i++)
        if (strcmp(link->findings[i].id, id) == 0)
            return &link->findings[i];
    return NULL;
}

/* The daemon knows only the links that it serves. */
static const struct link_finding *find_blocker(const struct trace_link *link) {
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

static bool arrives(const struct stream *stream) {
    return stream->packets > 0 || stream->passed || stream->other_port != 0;
}

static bool judge_reported(struct stages *stages, const struct stream *stream) {
    const struct trace_link *link = stream->link;
    const struct holders *holders = &stream->holders;
    const struct link_finding *blocker = find_blocker(link);
    if (blocker && !arrives(stream)) {
        say(stages, "%s. %s", blocker->summary, blocker->evidence);
        stages->blocker = blocker;
        return fail(stages, CAUSE_LINK);
    }
    if (stream->channel.group == GROUP_ALL_HOSTS)
        say(stages, "this group needs no report");
    else if (blocker)
        say(stages, "%s, but the stream comes for now", blocker->summary);
    else if (!stream_is_daemons(stream))
        say(stages, "left to the kernel, in version %d", link->kernel_version);
    else if (holders->neighbour != 0)
        say(stages, "last by the neighbour %s", address_format(holders->neighbour).text);
    else if (holders->reported)
        say(stages, "in version %d", link->version);
    else
        say(stages, "not yet; it waits for its turn");
    if (link->querier_version != 0)
        say(stages, "; querier %s, version %d, asked %.0f s ago",
            address_format(link->querier).text, link->querier_version, link->querier_age_s);
    else if (link->version != 0)
        say(stages, "; no querier heard");
    /* The kernel does not show whether its own reports have left. */
    const bool known = stream->channel.group == GROUP_ALL_HOSTS ||
                       (stream_is_daemons(stream) && holders->reported);
    return known || arrives(stream) ? pass(stages) : doubt(stages);
}

bool stages_link_is_dropping(const struct trace_link *link) {
    return link->dropper.drops.all >= 2;
}

static bool judge_silence(struct stages *stages, const struct stream *stream) {
    const struct trace_link *link = stream->link;
    const struct dropper *dropper = &link->dropper;
    if (stream->other_port != 0) {
        say(stages, "the group arrives on port %u, and not on %u", stream->other_port,
            stream->channel.port);
        if (stream->other_port_is_known)
            say(stages, "; the first is another channel's");
        return fail(stages, CAUSE_OTHER_PORT);
    }
    say(stages, "nothing in %.1f s", link->watched_s);
    if (stream->other_sender != 0)
        say(stages, ", but %s sends to the group", address_format(stream->other_sender).text);
    if (link->missed > 0) {
        say(stages, "; but the capture missed %" PRIu64 " packets", link->missed);
        return !doubt(stages);
    }
    if (stream->other_sender != 0 || !stages_link_is_dropping(link) ||
        (dropper->mtu >= ETH_DATA_LEN && dropper->drops.bad_length < 2))
        return fail(stages, CAUSE_NO_TRAFFIC);
    say(stages, ", while %s, whose MTU is %u, dropped %" PRIu64 " frames", dropper->name,
        dropper->mtu, dropper->drops.all);
    return fail(stages, CAUSE_TOO_LARGE);
}

static bool judge_card(struct stages *stages, const struct stream *stream) {
    const struct trace_link *link = stream->link;
    if (link->capture_failure != 0) {
        say(stages, "not checked: %s",
            link->capture_failure == EPERM ? "capture needs root or CAP_NET_RAW"
                                           : strerror(link->capture_failure));
        return doubt(stages);
    }
    if (stream->packets == 0 && !stream->passed)
        return judge_silence(stages, stream);
    if (stream->packets == 0) {
        say(stages, "it is sent by this host, or is very slow");
        return pass(stages);
    }
    const double per_s = (double)stream->packets / link->watched_s;
    say(stages, "%.*f packets/s", per_s < 9.5, per_s);
    for (size_t i = 0; i < STREAM_SENDERS && (i == 0 || stream->senders[i] != 0); i++)
        say(stages, "%s %s", i == 0 ? " from" : ",", address_format(stream->senders[i]).text);
    if (stream->channel.port == 0 && stream->seen_port != 0)
        say(stages, ", to port %u", stream->seen_port);
    return pass(stages);
}

static void say_socket(struct stages *stages, const struct stream *stream) {
    const struct udp_socket *socket = &stream->socket;
    if (socket->pid != 0)
        say(stages, "%s (process %d)", socket->program, socket->pid);
    else
        say(stages, "a program");
    say(stages, " has port %u", socket->port);
    if (stream->listener == LISTENER_OTHER_ADDRESS)
        say(stages, ", but only for the address %s", address_format(socket->address).text);
    else if (stream->listener == LISTENER_OTHER_PEER)
        say(stages, ", but is connected to %s", address_format(socket->peer).text);
    else if (stream->listener == LISTENER_OTHER_LINK && socket->link == 0)
        say(stages, ", but is outside the VRF %s", stream->link->vrf_name);
    else if (stream->listener == LISTENER_OTHER_LINK)
        say(stages, ", but only on another interface");
    else if (stream->listener == LISTENER_NO_MEMBER)
        say(stages, ", but takes only the groups that it joins itself");
    else if (stream->listener == LISTENER_DROPPING)
        say(stages, ", and dropped %u datagrams; its buffer has %u bytes", socket->drops,
            socket->buffer_bytes);
    else if (stream->dropping_sockets > 0)
        say(stages, ", and keeps up; another socket that has it is dropping");
}

static bool judge_ip(struct stages *stages, const struct stream *stream) {
    const struct address_text source = address_format(stream->routed_source);
    /* If no program wants it, the stream is for capture, and has reached its goal. */
    if (!stream->channel.is_for_program && !stream->is_awaited && !stream->passed &&
        !stream->holders.delivered && stream_is_daemons(stream) && stream->route == ROUTE_NO_MEMBER)
        return false;
    switch (stream->passed ? ROUTE_ACCEPTED : stream->route) {
    case ROUTE_NOT_ASKED:
        say(stages, "the kernel is a member; the route was not checked, as no source is known");
        return doubt(stages);
    case ROUTE_ACCEPTED:
        say(stages, "the kernel is a member, and accepts the source");
        return pass(stages);
    case ROUTE_NO_MEMBER:
        if (stream->holders.by_kernel)
            say(stages, "the kernel has the group, but not for %s", source.text);
        else
            say(stages, "the kernel is no member, so only a capture gets the stream");
        if (stream->is_awaited) {
            say(stages, "; ");
            say_socket(stages, stream);
        }
        return fail(stages, CAUSE_NOT_DELIVERED);
    case ROUTE_REVERSE_PATH:
        say(stages, "rp_filter is %d, and %s %s%s", stream->link->rp_filter, source.text,
            stream->route_back[0] ? "is routed through " : "has no route", stream->route_back);
        break;
    case ROUTE_OWN_ADDRESS:
        say(stages, "%s is an address of this host, which the kernel takes for a forgery",
            source.text);
        break;
    case ROUTE_MARTIAN:
        say(stages, "%s is not an address that a sender may have", source.text);
        break;
    }
    return fail(stages, CAUSE_RP_FILTER);
}

static bool judge_firewall(struct stages *stages, const struct stream *stream) {
    if (stream->passed) {
        say(stages, "datagrams get through");
        return pass(stages);
    }
    if (stream->link->capture_failure != 0) {
        say(stages, "not checked");
        return doubt(stages);
    }
    if (stream->seen_port == 0) /* only UDP can be followed further */
        return false;
    if (stream->seen_s <= stream->link->blind_s) {
        say(stages, "not checked: too much else came meanwhile; follow fewer groups");
        return doubt(stages);
    }
    say(stages, "%" PRIu64 " packet%s came in, and none got through%s", stream->packets,
        util_plural(stream->packets),
        stream->is_fragmented ? "; they are fragments, of which some may be missing" : "");
    return fail(stages, CAUSE_FIREWALL);
}

static bool judge_socket(struct stages *stages, const struct stream *stream) {
    if (!stream->channel.is_for_program && stream->listener < LISTENER_DROPPING)
        return false;
    if (stream->listener == LISTENER_NOT_ASKED) {
        say(stages, "not checked: listing the sockets needs the kernel module udp_diag");
        return doubt(stages);
    }
    if (stream->listener == LISTENER_NONE)
        say(stages, "no socket has port %u for this group", stream->channel.port);
    else
        say_socket(stages, stream);
    if (stream->listener == LISTENER_READY)
        return pass(stages);
    return fail(stages, stream->listener == LISTENER_DROPPING ? CAUSE_OVERFLOW : CAUSE_NO_LISTENER);
}

struct stages stages_of(const struct stream *stream) {
    static stage_judge *const judges[STAGE_COUNT] = {judge_joined, judge_reported, judge_card,
                                                     judge_ip,     judge_firewall, judge_socket};
    struct stages stages = {.cause = CAUSE_NONE};
    while (stages.count < STAGE_COUNT && judges[stages.count](&stages, stream))
        continue;
    return stages;
}

const char *stages_finding(const struct stages *stages) {
    return stages->blocker ? stages->blocker->id : findings[stages->cause].id;
}

const char *stages_summary(const struct stages *stages) {
    return stages->blocker ? stages->blocker->summary : findings[stages->cause].summary;
}

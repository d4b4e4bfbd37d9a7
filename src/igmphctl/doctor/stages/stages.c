#include "igmphctl/doctor/stages/stage_parts.h"

static const struct {
    const char *id, *summary;
} findings[CAUSE_NONE + 1] = {
    [CAUSE_NOT_JOINED] = {"not-joined", "nobody on this host has joined"},
    [CAUSE_IGMP_BLOCKED] = {"igmp-blocked", "a firewall drops IGMP, so the membership lapses"},
    [CAUSE_NO_TRAFFIC] = {"no-traffic", "nothing reaches the network card"},
    [CAUSE_TOO_LARGE] = {"too-large", "the datagrams seem too large for the link"},
    [CAUSE_OTHER_PORT] = {"other-port", "the group arrives, but on another port"},
    [CAUSE_OTHER_SOURCE] = {"other-source", "the group is joined for a source that does not send"},
    [CAUSE_OTHER_INTERFACE] = {"other-interface", "the stream arrives on another interface"},
    [CAUSE_OTHER_VLAN] = {"other-vlan", "the stream arrives in a VLAN that this host lacks"},
    [CAUSE_FRAGMENTS] = {"fragments-lost", "datagrams lack some of their fragments"},
    [CAUSE_CHECKSUM] = {"udp-checksum", "datagrams have a wrong UDP checksum"},
    [CAUSE_DAMAGED] = {"stream-damaged", "the stream arrives damaged"},
    [CAUSE_OTHER_MAC] = {"other-mac", "the frames are for another MAC address"},
    [CAUSE_REDIRECTED] = {"redirected", "a rule on this host sends the stream to another address"},
    [CAUSE_NOT_DELIVERED] = {"not-delivered", "the group is not delivered to sockets"},
    [CAUSE_RP_FILTER] = {"rp-filter", "the kernel refuses the source"},
    [CAUSE_FIREWALL] = {"firewall", "a firewall on this host drops the datagrams"},
    [CAUSE_UNKNOWN] = {"dropped-in-host", "datagrams vanish in this host, for an unknown cause"},
    [CAUSE_TTL] = {"ttl-expired", "the TTL is too low for this host to route the stream on"},
    [CAUSE_OTHER_NAMESPACE] = {"other-namespace", "the program is in another network namespace"},
    [CAUSE_NO_LISTENER] = {"no-listener", "no socket receives the port"},
    [CAUSE_UNREACHED] = {"unreached-socket", "one of the port's sockets does not get the stream"},
    [CAUSE_TWICE] = {"arrives-twice", "two links deliver the stream to one socket"},
    [CAUSE_SEVERAL_SENDERS] = {"several-senders", "several senders use one group and port"},
    [CAUSE_MIXED_STREAMS] = {"mixed-streams", "one socket gets several streams, mixed"},
    [CAUSE_OVERFLOW] = {"receiver-overflow", "the receiving socket drops datagrams"},
};

void stage_say(struct stages *stages, const char *format, ...) {
    char *evidence = stages->all[stages->count].evidence;
    const size_t length = strlen(evidence);
    FORMAT_ARGUMENTS(evidence + length, sizeof(stages->all->evidence) - length, format);
}

struct error stages_name_program(const struct udp_socket *socket) {
    struct error words = {"a program"};
    if (socket->pid != 0)
        error_format(&words, "%s (process %d)", socket->program, socket->pid);
    return words;
}

void stage_say_program(struct stages *stages, const struct udp_socket *socket) {
    stage_say(stages, "%s", stages_name_program(socket).text);
}

bool stage_remark(struct stages *stages, enum cause cause) {
    stages->all[stages->count++].cause = cause;
    return true;
}

bool stage_go_on(struct stages *stages, enum cause cause) {
    stage_remark(stages, cause);
    stages->cause = stages->cause < CAUSE_UNCHECKED ? stages->cause : MIN(stages->cause, cause);
    return true;
}

bool stage_stop(struct stages *stages, enum cause cause) {
    stage_go_on(stages, cause);
    return false;
}

void stage_fail_on_segment(struct stages *stages, const struct traced_stream *stream,
                           const struct path_segment *segment) {
    const struct dropping_chains *chains = &segment->chains;
    const bool is_input = segment == &stream->input;
    stage_say(stages, "%" PRIu64 " packet%s came in%s%s, and ", segment->came,
              util_plural(segment->came), is_input ? "" : " on ",
              is_input ? "" : segment->from->name);
    if (segment->left == 0)
        stage_say(stages, "none");
    else
        stage_say(stages, "%" PRIu64, segment->left);
    stage_say(stages, " got through%s%s", is_input ? "" : " to ",
              is_input ? "" : segment->to->name);
    for (size_t i = 0; i < chains->count; i++)
        stage_say(stages, "%s the chain %.60s of the table %s %.60s", i == 0 ? ";" : " or",
                  chains->all[i]->name, firewall_family_name(chains->all[i]->family),
                  chains->all[i]->table);
    stage_say(stages, "%s",
              chains->count > 0 ? " can drop them"
              : stream->link->machine->firewall.is_known
                  ? "; the cause is unknown, as no firewall rule would drop them"
                  : "; the cause is unknown, as the firewall's rules could not be read");
    stage_stop(stages, chains->count > 0 ? CAUSE_FIREWALL : CAUSE_UNKNOWN);
}

const char *stages_finding(const struct stages *stages, enum cause cause) {
    return cause == CAUSE_LINK ? stages->link_fault->id : findings[cause].id;
}

const char *stages_summary(const struct stages *stages, enum cause cause) {
    return cause == CAUSE_LINK ? stages->link_fault->summary : findings[cause].summary;
}

const struct path_segment *stages_segment(const struct traced_stream *stream, enum stage stage) {
    return stage == STAGE_CARD        ? &stream->below
           : stage == STAGE_FORWARDED ? &stream->forwarded
                                      : &stream->input;
}

const struct link_finding *stages_link_finding(const struct trace_link *link, const char *id) {
    for (size_t i = 0; i < link->finding_count; i++)
        if (strcmp(link->findings[i].id, id) == 0)
            return &link->findings[i];
    return NULL;
}

struct error stages_describe_mix(const struct sender_mix *mix) {
    struct error words;
    error_format(&words, "%s:%u and %s:%u both send%s to port %u",
                 address_format(mix->first->source).text, mix->first->source_port,
                 address_format(mix->second->source).text, mix->second->source_port,
                 mix->is_ts ? " MPEG-TS" : "", mix->first->port);
    if (mix->first->is_local != mix->second->is_local)
        error_append(&words, ", and the %s is this host",
                     mix->first->is_local ? "first" : "second");
    return words;
}

struct error stages_describe_shared(const struct shared_socket *shared) {
    struct error words = stages_name_program(&shared->socket);
    error_append(&words, " has port %u for any address, so it %s %s:%u (%s)", shared->socket.port,
                 shared->other->passed.packets > 0 ? "gets" : "would get",
                 address_format(shared->other->group).text, shared->other->port,
                 payload_stats(&flow_record(shared->other)->payload).kind);
    return words;
}

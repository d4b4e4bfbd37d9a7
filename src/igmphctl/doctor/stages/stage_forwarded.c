/* Whether the stream gets to a container, a VM or another network. */
#include "igmphctl/doctor/stages/stage_parts.h"

static bool has_failed_for(const struct stages *stages, enum stage stage, enum cause cause) {
    for (size_t i = 0; i < stages->count; i++)
        if (stages->all[i].stage == stage && stages->all[i].cause == cause)
            return true;
    return false;
}

/* If some rule raises TTLs, then the TTL at the card may not be what the router sees. */
static bool has_expired(const struct traced_stream *stream) {
    const struct path_segment *forwarded = &stream->forwarded;
    return stream->egress.kind == EGRESS_ROUTED &&
           forwarded->flow->ttl <= stream->egress.threshold &&
           !(stream->link->machine->firewall.rewrites_ttl && forwarded->chains.count > 0);
}

static void judge_loss(struct stages *stages, const struct traced_stream *stream) {
    const struct path_segment *forwarded = &stream->forwarded;
    if (stream->egress.kind == EGRESS_ROUTED && forwarded->flow->route > ROUTE_ACCEPTED) {
        if (!has_failed_for(stages, STAGE_IP, CAUSE_RP_FILTER))
            stage_fail_on_route(stages, stream);
    } else if (has_expired(stream)) {
        stage_say(stages, "the stream comes with a TTL of %u, and needs %u to be routed on to %s",
                  forwarded->flow->ttl, stream->egress.threshold + 1, forwarded->to->name);
        stage_stop(stages, CAUSE_TTL);
    } else {
        if (stream->egress.kind == EGRESS_BRIDGED)
            stage_say(stages, "a guest behind the port %s has joined; ", forwarded->to->name);
        stage_fail_on_segment(stages, stream, forwarded);
    }
}

bool stage_judge_forwarded(struct stages *stages, const struct traced_stream *stream) {
    const struct path_segment *forwarded = &stream->forwarded;
    const struct trace_link *link = stream->link;
    if (stream->egress.kind == EGRESS_NONE)
        return true;
    if (link->capture_failure != 0 || link->machine->missed > 0 || stream->flows.are_merged) {
        stage_say(stages, "not checked: what leaves by %s could not be counted",
                  forwarded->to->name);
        return stage_go_on(stages, CAUSE_UNCHECKED);
    }
    if (!segment_loses(forwarded)) {
        stage_say(stages, "%" PRIu64 " packets left by %s", forwarded->left, forwarded->to->name);
        return stage_go_on(stages, CAUSE_NONE);
    }
    if (link->link.bridge.filters_vlans && forwarded->left > 0) {
        stage_say(stages,
                  "%" PRIu64 " of %" PRIu64 " packets left by %s; the rest may be of "
                  "another VLAN",
                  forwarded->left, forwarded->came, forwarded->to->name);
        return stage_go_on(stages, CAUSE_UNCHECKED);
    }
    judge_loss(stages, stream);
    return forwarded->left > 0;
}

bool stage_has_guest(const struct traced_stream *stream) {
    const struct guest *guest = &stream->guest;
    return guest->has_joined || guest->has_joined_elsewhere || guest->socket.address != 0;
}

static bool is_passed_to_guest(const struct traced_stream *stream) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->direction == OUTGOING && flow->link == stream->guest.link->index)
            return true;
    return stream->egress.kind != EGRESS_NONE && stream->link->capture_failure != 0;
}

/* We cannot count in another namespace, so the best verdict there is none. */
bool stage_judge_guest(struct stages *stages, const struct traced_stream *stream) {
    const struct guest *guest = &stream->guest;
    if (!stage_has_guest(stream)) {
        if (!stream->channel.is_for_program)
            return false;
        stage_say(stages, "not checked: the program is not on this host; ask where it runs");
        return stage_stop(stages, CAUSE_UNCHECKED);
    }
    const bool is_member = guest->has_joined || guest->has_joined_elsewhere;
    stage_say_program(stages, &guest->socket);
    stage_say(stages, " has port %u in another network namespace", guest->socket.port);
    if (!is_member) {
        stage_say(stages, ", where nobody has joined the group");
        return stage_stop(stages, CAUSE_OTHER_NAMESPACE);
    }
    if (guest->has_joined && !is_passed_to_guest(stream)) {
        stage_say(stages, ", behind %s, and this host does not pass the stream on to there",
                  guest->link->name);
        return stage_stop(stages, CAUSE_OTHER_NAMESPACE);
    }
    stage_say(stages, "; ask there with `nsenter -n -t %d igmphctl doctor`", guest->socket.pid);
    return stage_stop(stages, CAUSE_UNCHECKED);
}

/* Whether the stream gets to a container, a VM or another network. */
#include "igmphctl/doctor/stages/stage_parts.h"

static bool has_failed_for(const struct stages *stages, enum stage stage, enum cause cause) {
    for (size_t i = 0; i < stages->count; i++)
        if (stages->all[i].stage == stage && stages->all[i].cause == cause)
            return true;
    return false;
}

/* If some rule raises TTLs, then the one at the card may not be the one that counts. */
static bool has_expired(const struct stream *stream) {
    const struct stretch *forwarded = &stream->forwarded;
    return stream->exit.kind == EXIT_ROUTED && forwarded->flow->ttl <= stream->exit.threshold &&
           !(stream->link->machine->firewall.rewrites_ttl && forwarded->droppers.count > 0);
}

static void judge_loss(struct stages *stages, const struct stream *stream) {
    const struct stretch *forwarded = &stream->forwarded;
    if (stream->exit.kind == EXIT_ROUTED && forwarded->flow->route > ROUTE_ACCEPTED) {
        if (!has_failed_for(stages, STAGE_IP, CAUSE_RP_FILTER))
            stage_fail_on_route(stages, stream);
    } else if (has_expired(stream)) {
        stage_say(stages, "the stream comes with a TTL of %u, and needs %u to be routed on to %s",
                  forwarded->flow->ttl, stream->exit.threshold + 1, forwarded->to->name);
        stage_fail(stages, CAUSE_TTL);
    } else {
        if (stream->exit.kind == EXIT_BRIDGED)
            stage_say(stages, "a guest behind the port %s has joined; ", forwarded->to->name);
        stage_fail_on_stretch(stages, stream, forwarded);
    }
}

bool stage_judge_forwarded(struct stages *stages, const struct stream *stream) {
    const struct stretch *forwarded = &stream->forwarded;
    const struct trace_link *link = stream->link;
    if (stream->exit.kind == EXIT_NONE)
        return true;
    if (link->capture_failure != 0 || link->machine->missed > 0 || stream->flows.are_merged) {
        stage_say(stages, "not checked: what leaves by %s could not be counted",
                  forwarded->to->name);
        return stage_doubt(stages);
    }
    if (!stretch_loses(forwarded)) {
        stage_say(stages, "%" PRIu64 " packets left by %s", forwarded->left, forwarded->to->name);
        return stage_pass(stages);
    }
    if (link->link.bridge.filters_vlans && forwarded->left > 0) {
        stage_say(stages,
                  "%" PRIu64 " of %" PRIu64 " packets left by %s; the rest may be of "
                  "another VLAN",
                  forwarded->left, forwarded->came, forwarded->to->name);
        return stage_doubt(stages);
    }
    judge_loss(stages, stream);
    return forwarded->left > 0;
}

bool stage_has_guest(const struct stream *stream) {
    const struct guest *guest = &stream->guest;
    return guest->has_joined || guest->has_joined_elsewhere || guest->socket.address != 0;
}

static bool is_passed_to_guest(const struct stream *stream) {
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->way == WAY_OUT && flow->link == stream->guest.link->index)
            return true;
    return stream->exit.kind != EXIT_NONE && stream->link->capture_failure != 0;
}

/* We cannot count in another namespace, so the best verdict there is none. */
bool stage_judge_guest(struct stages *stages, const struct stream *stream) {
    const struct guest *guest = &stream->guest;
    if (!stage_has_guest(stream)) {
        if (!stream->channel.is_for_program)
            return false;
        stage_say(stages, "not checked: the program is not on this host; ask where it runs");
        return !stage_doubt(stages);
    }
    const bool is_member = guest->has_joined || guest->has_joined_elsewhere;
    stage_say_program(stages, &guest->socket);
    stage_say(stages, " has port %u in another network namespace", guest->socket.port);
    if (!is_member) {
        stage_say(stages, ", where nobody has joined the group");
        return stage_fail(stages, CAUSE_OTHER_NAMESPACE);
    }
    if (guest->has_joined && !is_passed_to_guest(stream)) {
        stage_say(stages, ", behind %s, and this host does not pass the stream on to there",
                  guest->link->name);
        return stage_fail(stages, CAUSE_OTHER_NAMESPACE);
    }
    stage_say(stages, "; ask there with `nsenter -n -t %d igmphctl doctor`", guest->socket.pid);
    return !stage_doubt(stages);
}

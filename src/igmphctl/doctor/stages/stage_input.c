/* Whether the kernel takes the stream in, and lets it through to the sockets. */
#include "igmphctl/doctor/stages/stage_parts.h"
#include "lib/base/ethernet.h"

bool stage_fail_on_route(struct stages *stages, const struct traced_stream *stream) {
    const struct address_text source = address_format(stream->routed_source);
    if (stream->route == ROUTE_REFUSED) {
        stage_say(stages, "the kernel's routing refuses %s; the cause is unknown", source.text);
        return stage_stop(stages, CAUSE_UNKNOWN);
    }
    if (stream->route == ROUTE_REVERSE_PATH)
        stage_say(stages, "rp_filter is %d, and %s %s%s", stream->link->rp_filter, source.text,
                  stream->route_back[0] ? "is routed through " : "has no route",
                  stream->route_back);
    else if (stream->route == ROUTE_OWN_ADDRESS)
        stage_say(stages, "%s is an address of this host, which the kernel takes for a forgery",
                  source.text);
    else
        stage_say(stages, "%s is not an address that a sender may have", source.text);
    return stage_stop(stages, CAUSE_RP_FILTER);
}

/* Delivery would help only a socket that does not keep the source out by a join of its own. */
static bool is_for_other_source(const struct traced_stream *stream) {
    return stream->channel.source == SOURCE_ANY &&
           (stream->listener != SOCKET_READY || stream->socket_fault == FAULT_OTHER_SOURCE) &&
           holders_program_may_refuse(&stream->holders, stream->routed_source);
}

static bool judge_no_member(struct stages *stages, const struct traced_stream *stream) {
    if (is_for_other_source(stream)) {
        stage_say_other_source(stages, stream, stream->routed_source);
        return stage_stop(stages, CAUSE_OTHER_SOURCE);
    }
    if (stream->holders.by_kernel)
        stage_say(stages, "the kernel has the group, but not for %s",
                  address_format(stream->routed_source).text);
    else
        stage_say(stages, "the kernel is no member, so only a capture gets the stream");
    if (stream->is_awaited) {
        stage_say(stages, "; ");
        stage_say_program(stages, &stream->socket);
        stage_say(stages, " has port %u", stream->socket.port);
    }
    return stage_stop(stages, CAUSE_NOT_DELIVERED);
}

static void say_other_mac(struct stages *stages, const struct nic_counts *card) {
    stage_say(stages,
              "%" PRIu64
              " datagrams came in frames for %s, which the kernel drops as another host's",
              card->for_other_mac, ethernet_format_mac(ethernet_get_mac(card->other_mac)).text);
}

/* What follows the rule was only sampled, so it may have lost more than the count shows. */
static bool judge_redirected(struct stages *stages, const struct traced_stream *stream) {
    const struct flow *after = stream->redirected->rewritten;
    const bool is_received = stream->redirected_socket.port != 0;
    const bool is_robbed = stream->socket_fault == FAULT_UNREACHED;
    stage_say(stages, "a rule on this host rewrites the datagrams to %s:%u, where %s gets them",
              address_format(after->group).text, after->port,
              is_received ? stages_name_program(&stream->redirected_socket).text : "no socket");
    if (is_robbed)
        stage_say(stages, "; %s waits on port %u", stages_name_program(&stream->socket).text,
                  stream->socket.port);
    if (is_robbed || (!is_received && stream->channel.is_for_program))
        return stage_stop(stages, CAUSE_REDIRECTED);
    return stage_stop(stages, after->passed.packets >= stream->redirected->captured.packets
                                  ? CAUSE_NONE
                                  : CAUSE_UNCHECKED);
}

bool stage_judge_ip(struct stages *stages, const struct traced_stream *stream) {
    const struct nic_counts *card = &stream->card;
    if (stream->redirected)
        return judge_redirected(stages, stream);
    /* If no program wants it, the stream is for capture, and has reached its goal. */
    if (!stream->channel.is_for_program && !stream->is_awaited && !stream->holders.delivered &&
        stream_is_daemons(stream) && stream->route == ROUTE_NO_MEMBER &&
        !is_for_other_source(stream))
        return false;
    if (card->has_only_other_mac) {
        say_other_mac(stages, card);
        return stage_stop(stages, CAUSE_OTHER_MAC);
    }
    if (stream->route == ROUTE_NOT_ASKED) {
        stage_say(stages,
                  "the kernel is a member; the route was not checked, as no source is known");
        return stage_go_on(stages, CAUSE_UNCHECKED);
    }
    if (stream->route == ROUTE_NO_MEMBER)
        return judge_no_member(stages, stream);
    if (stream->route != ROUTE_ACCEPTED) {
        stage_fail_on_route(stages, stream);
        return stream->input.came > 0;
    }
    if (stage_is_split_by_mac(card)) {
        say_other_mac(stages, card);
        return stage_go_on(stages, CAUSE_OTHER_MAC);
    }
    stage_say(stages, "the kernel is a member, and accepts the source");
    if (card->for_other_mac == 0 || stats_can_show_loss(&card->stats))
        return stage_go_on(stages, CAUSE_NONE);
    stage_say(stages, "; but ");
    say_other_mac(stages, card);
    stage_say(stages, ", and they may not be copies");
    return stage_go_on(stages, CAUSE_UNCHECKED);
}

/*
 * The kernel keeps one queue for a datagram's fragments, whichever link they come by. Returns a
 * link that is credited with the datagrams which this one lacks, or NULL. One of them may have
 * come there just outside the watch.
 */
static const struct link *find_credited_link(const struct traced_stream *stream) {
    const struct flow *own = stream->input.flow;
    FOR_EACH_FLOW (flow, &stream->flows)
        if (own->is_fragmented && flow->link != own->link && flow_has_same_sender(flow, own) &&
            flow->passed.packets > 0 &&
            flow->passed.packets + own->passed.packets + 1 >= own->captured.packets)
            return links_by_index(&stream->link->machine->links, flow->link);
    return NULL;
}

static void judge_loss(struct stages *stages, const struct traced_stream *stream) {
    const struct path_segment *input = &stream->input;
    const struct link *credited = find_credited_link(stream);
    if (input->came - input->left <= stream->card.bad_checksums) {
        stage_say(stages, "only datagrams with a wrong checksum can have been dropped");
        stage_go_on(stages, CAUSE_NONE);
    } else if (input->chains.count == 0 && credited) {
        stage_say(stages, "not checked: the kernel puts the fragments together with those from %s",
                  credited->name);
        stage_go_on(stages, CAUSE_UNCHECKED);
    } else if (input->chains.count == 0 && input->flow->is_fragmented &&
               stream->link->machine->counters.failed_reassemblies > 0) {
        stage_say(stages,
                  "%" PRIu64 " datagrams came with all their fragments, and the kernel put only "
                  "%" PRIu64 " together",
                  input->came, input->left);
        stage_stop(stages, CAUSE_FRAGMENTS);
    } else {
        stage_fail_on_segment(stages, stream, input);
    }
}

/* What a stream had at the card is not this host's doing. */
static bool is_damaged_here(const struct traced_stream *stream) {
    return stats_has_faults(&stream->passed_stats) && !stats_has_faults(&stream->card.stats) &&
           stream->link->machine->missed == 0;
}

bool stage_judge_firewall(struct stages *stages, const struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    const struct path_segment *input = &stream->input;
    if (link->capture_failure != 0) {
        stage_say(stages, "not checked");
        return stage_go_on(stages, CAUSE_UNCHECKED);
    }
    if (input->came + stream->passed == 0) /* only UDP can be followed further */
        return false;
    if (link->drops_s > 0 && (stream->passed > 0 || stream->card.last_s <= link->drops_s)) {
        stage_say(stages, "%s; follow fewer groups",
                  stream->passed > 0 ? "datagrams get through, but too many to count them all"
                                     : "not checked: too much else came meanwhile");
        return stage_go_on(stages, CAUSE_UNCHECKED);
    }
    if (stream->has_ended) {
        stage_say(stages, "not checked: the kernel left the group or changed a route meanwhile");
        return stage_stop(stages, CAUSE_UNCHECKED);
    }
    if (segment_loses(input)) {
        judge_loss(stages, stream);
        return stream->passed > 0;
    }
    if (is_damaged_here(stream)) {
        stage_say(stages, "%" PRIu64 " datagrams got through, with %s; that %s", stream->passed,
                  stats_name_faults(&stream->passed_stats).text,
                  input->came > 0 || stream->is_only_local ? "is in this host"
                                                           : "may be before the card");
        return stage_go_on(stages, CAUSE_DAMAGED);
    }
    stage_say(stages, "%s%" PRIu64 " packets got through", input->came > 0 ? "all " : "",
              stream->passed);
    FOR_EACH_FLOW (flow, &stream->flows)
        if (flow->is_wanted && flow->rewritten) {
            stage_say(stages, "; a rule rewrites their source to %s",
                      address_format(flow->rewritten->source).text);
            break;
        }
    return stage_go_on(stages, CAUSE_NONE);
}

/* Whether the stream comes into this host, and in which state. */
#include "igmphctl/cli/service_output.h"
#include "igmphctl/doctor/stages/stage_parts.h"

#include <linux/if_ether.h>

bool stages_link_is_dropping(const struct trace_link *link) {
    return link->dropping_link.drops.all >= 2;
}

static bool drops_for_size(const struct trace_link *link) {
    const struct dropping_link *dropping_link = &link->dropping_link;
    return stages_link_is_dropping(link) &&
           (dropping_link->mtu < ETH_DATA_LEN || dropping_link->drops.bad_length >= 2);
}

static bool fail_for_size(struct stages *stages, const struct dropping_link *dropping_link) {
    stage_say(stages, ", while %s, whose MTU is %u, dropped %" PRIu64 " frames",
              dropping_link->name, dropping_link->mtu, dropping_link->drops.all);
    return stage_stop(stages, CAUSE_TOO_LARGE);
}

static bool judge_elsewhere(struct stages *stages, const struct traced_stream *stream) {
    if (stream->seen_vlan == 0) {
        stage_say(stages, ", but the group arrives on %s", stream->seen_on->name);
        return stage_stop(stages, CAUSE_OTHER_INTERFACE);
    }
    stage_say(stages,
              ", but the group arrives on %s with the tag of VLAN %u, which has no interface",
              stream->seen_on->name, stream->seen_vlan);
    return stage_stop(stages, CAUSE_OTHER_VLAN);
}

static bool judge_silence(struct stages *stages, const struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    if (stream->other_port != 0 && !stream->seen_on) {
        stage_say(stages, "the group arrives on port %u, and not on %u", stream->other_port,
                  stream->channel.port);
        if (stream->other_port_is_known)
            stage_say(stages, "; the first is another channel's");
        return stage_stop(stages, CAUSE_OTHER_PORT);
    }
    stage_say(stages, "nothing in %.1f s", link->machine->watched_s);
    if (link->machine->missed > 0) {
        stage_say(stages, "; but the capture missed %" PRIu64 " packets", link->machine->missed);
        return stage_stop(stages, CAUSE_UNCHECKED);
    }
    if (stream->seen_on)
        return judge_elsewhere(stages, stream);
    if (stream->other_sender == 0)
        return drops_for_size(link) ? fail_for_size(stages, &link->dropping_link)
                                    : stage_stop(stages, CAUSE_NO_TRAFFIC);
    if (holders_ask_for_others(&stream->holders, stream->other_sender)) {
        stage_say(stages, "; ");
        stage_say_other_source(stages, stream, stream->other_sender);
        return stage_stop(stages, CAUSE_OTHER_SOURCE);
    }
    stage_say(stages, ", but %s sends to the group", address_format(stream->other_sender).text);
    return stage_stop(stages, CAUSE_NO_TRAFFIC);
}

static void say_rate(struct stages *stages, const struct traced_stream *stream) {
    const struct nic_counts *card = &stream->card;
    const double per_s = (double)card->datagrams / stream->link->machine->watched_s;
    stage_say(stages, "%.*f packets/s", per_s > 0 && per_s < 9.5, per_s);
    for (size_t i = 0; card->datagrams > 0 && i < STREAM_SENDERS && (i == 0 || card->senders[i]);
         i++)
        stage_say(stages, "%s %s", i == 0 ? " from" : ",", address_format(card->senders[i]).text);
    if (stream->channel.port == 0 && card->port != 0)
        stage_say(stages, ", to port %u", card->port);
}

bool stage_is_split_by_mac(const struct nic_counts *card) {
    return card->for_other_mac > 0 && !card->has_only_other_mac && stats_damage(&card->stats) > 0 &&
           card->for_other_mac <= 2 * stats_damage(&card->stats);
}

bool stages_card_may_lose(const struct traced_stream *stream) {
    return stats_damage(&stream->card.stats) > 0 &&
           (stream->link->dropping_link.drops.missed > 0 || stages_link_is_dropping(stream->link));
}

/* Only MPEG-TS is known to flow without a pause. */
static double pause_of(const struct traced_stream *stream) {
    const struct nic_counts *card = &stream->card;
    const struct host_facts *machine = stream->link->machine;
    const double pause_s = MAX(card->stats.longest_gap_s, machine->end_s - card->last_s);
    return card->stats.has_continuity && machine->missed == 0 && pause_s >= LIVENESS_SILENT_S
               ? pause_s
               : 0;
}

static double megabits_per_s(const struct traced_stream *stream, uint64_t bytes) {
    return (double)bytes * 8e-6 / stream->link->machine->watched_s;
}

/* A switch sends a group whole, so a small stream loses packets when a large one fills the link. */
static void say_neighbours(struct stages *stages, const struct traced_stream *stream) {
    if (stream->neighbours[0].bytes > 0)
        stage_say(stages, "; beside the %.2f Mbit/s to port %u, the group brings this link",
                  megabits_per_s(stream, stream->damaged_bytes), stream->damaged_port);
    FOR_EACH (flow, stream->neighbours, STREAM_NEIGHBOURS)
        if (flow->bytes > 0)
            stage_say(stages, "%s %.2f Mbit/s to port %u from %s",
                      flow == stream->neighbours ? "" : " and", megabits_per_s(stream, flow->bytes),
                      flow->port, address_format(flow->source).text);
}

static bool find_damage(struct stages *stages, const struct traced_stream *stream) {
    const struct nic_counts *card = &stream->card;
    const struct dropping_link *dropping_link = &stream->link->dropping_link;
    const struct stream_stats *stats = &card->stats;
    if (card->faulty)
        stage_say(stages, "; it has %.250s; that is at the sender, and not in the network",
                  service_output_faults(card->faulty, (struct fault_view){ANY_FAULT, true}).text);
    if (card->malformed > 0) {
        stage_say(stages,
                  "; %" PRIu64 " more have a wrong IP checksum or UDP length before the card",
                  card->malformed);
    } else if (pause_of(stream) > 0) {
        stage_say(stages, "; it stopped for %.1f s before the card", pause_of(stream));
    } else if (stats_has_faults(stats) && !stage_is_split_by_mac(card)) {
        stage_say(stages, "; %" PRIu64 " datagrams of %s came, with %s", card->datagrams,
                  stats->kind, stats_name_faults(stats).text);
        if (stages_card_may_lose(stream))
            stage_say(stages, "; that may be in this host, as %s dropped %" PRIu64 " frames",
                      dropping_link->name, dropping_link->drops.all + dropping_link->drops.missed);
        else
            stage_say(stages, "; that is before the card");
    } else {
        return card->faulty && stage_go_on(stages, CAUSE_DAMAGED);
    }
    say_neighbours(stages, stream);
    return stage_go_on(stages, CAUSE_DAMAGED);
}

/* A capture that has asked for each source can tell them apart, and a socket is judged later. */
static bool is_mix_unwanted(const struct traced_stream *stream) {
    if (stream->listener == SOCKET_READY && stream->passed > 0)
        return false;
    if (stream->mix.first->has_egress && stream->mix.second->has_egress)
        return true;
    return !stream->channel.is_for_program && stream->holders.source_count == 0;
}

/* Ends the stage if the datagrams themselves are at fault. */
static bool find_fault(struct stages *stages, const struct traced_stream *stream) {
    const struct nic_counts *card = &stream->card;
    if (card->incomplete > 0 && stream->link->machine->missed == 0) {
        stage_say(stages, "; %" PRIu64 " of %" PRIu64 " datagrams lack a fragment",
                  card->incomplete, card->incomplete + card->datagrams);
        say_neighbours(stages, stream);
        if (drops_for_size(stream->link))
            fail_for_size(stages, &stream->link->dropping_link);
        else
            stage_stop(stages, CAUSE_FRAGMENTS);
        return true;
    }
    if (card->bad_checksums > 0) {
        stage_say(stages, "; %" PRIu64 " of %" PRIu64 " datagrams have a wrong UDP checksum",
                  card->bad_checksums, card->datagrams);
        return stage_go_on(stages, CAUSE_CHECKSUM);
    }
    if (find_damage(stages, stream))
        return true;
    if (!stream->mix.is_ts || !is_mix_unwanted(stream))
        return false;
    stage_say(stages, "; %s", stages_describe_mix(&stream->mix).text);
    return stage_go_on(stages, CAUSE_SEVERAL_SENDERS);
}

/* A sender and its receiver may well share a host, so that is a fault only with further evidence.
 */
static bool is_network_missed(const struct traced_stream *stream) {
    const bool is_misplaced = stream->is_only_local && !stream->joined_elsewhere &&
                              (stream->seen_on || (stream->link->link.flags & IFF_LOOPBACK &&
                                                   stream->other_link && !stream->is_link_named));
    if (is_misplaced || stages_lapse(stream) || stages_igmp_is_blocked(stream))
        return true;
    return stream->card.datagrams == 0 &&
           ((stream->other_port != 0 && !stream->other_port_is_known) ||
            drops_for_size(stream->link));
}

static bool judge_local(struct stages *stages, const struct traced_stream *stream) {
    stage_say(stages, "all that comes is sent by this host; from the network, ");
    if (is_network_missed(stream))
        return judge_silence(stages, stream);
    stage_say(stages, "nothing in %.1f s", stream->link->machine->watched_s);
    return (stream->card.datagrams > 0 && find_fault(stages, stream)) ||
           stage_remark(stages, CAUSE_UNCHECKED);
}

/* Datagrams pass the firewall, but no frame had their address. */
static bool judge_unseen(struct stages *stages, const struct traced_stream *stream) {
    stage_say(stages, "not checked: %s",
              stream->link->machine->missed > 0
                  ? "more came than could be counted"
                  : "the datagrams come with another address, which a rule on this host rewrites");
    return stage_remark(stages, CAUSE_UNCHECKED);
}

bool stage_judge_card(struct stages *stages, const struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    const struct nic_counts *card = &stream->card;
    if (link->capture_failure != 0) {
        stage_say(stages, "not checked: %s",
                  link->capture_failure == EPERM ? "capture needs root or CAP_NET_RAW"
                                                 : strerror(link->capture_failure));
        return stage_go_on(stages, CAUSE_UNCHECKED);
    }
    if (segment_loses(&stream->below)) {
        stage_fail_on_segment(stages, stream, &stream->below);
        return card->datagrams > 0;
    }
    const bool is_empty = card->datagrams + card->incomplete + card->malformed == 0;
    if (stream->is_only_local || (is_empty && stream->forwarded.left > 0))
        return judge_local(stages, stream);
    if (is_empty)
        return stream->passed > 0 ? judge_unseen(stages, stream) : judge_silence(stages, stream);
    say_rate(stages, stream);
    if (find_fault(stages, stream))
        return card->datagrams > card->bad_checksums;
    if (link->machine->missed == 0 && !stream->flows.has_uncounted)
        return stage_go_on(stages, CAUSE_NONE);
    stage_say(stages, "; more came than could be counted, so loss may go unseen");
    return stage_go_on(stages, CAUSE_UNCHECKED);
}

#include "igmphctl/doctor/remedies/remedy_parts.h"
#include "igmphctl/doctor/remedies/silence_causes.h"

#include <linux/if_ether.h>

#define JUMBO_MTU 9000U
#define UNSHARE_SOCKET                                                                             \
    "bind to its group and not to 0.0.0.0, or join by itself with IP_MULTICAST_ALL off. Or move "  \
    "one of the streams to another port"

static uint64_t mix_in(uint64_t kind, uint64_t value) {
    kind = (kind ^ value) * 0x9e3779b97f4a7c15U;
    return kind ^ kind >> 29;
}

static uint64_t kind_of_segment(const struct path_segment *segment) {
    uint64_t kind = segment->flow
                        ? mix_in((uint64_t)segment->from->index << 32, (uint64_t)segment->to->index)
                        : 0;
    kind = mix_in(kind, (uintptr_t)segment->chains.source_zone);
    for (size_t i = 0; i < segment->chains.count; i++)
        kind = mix_in(kind, (uintptr_t)segment->chains.all[i]);
    return kind;
}

static uint64_t kind_of_move(const struct traced_stream *stream) {
    const struct holders *holders = &stream->holders;
    const bool flags[] = {holders->config > 0,      holders->by_daemon,
                          holders->by_kernel,       stream->channel.is_for_program,
                          stream->socket.link != 0, stream->socket.needs_own_join};
    uint64_t kind = (uint64_t)stream->seen_on->index << 16 | stream->seen_vlan;
    for (size_t i = 0; i < ARRAY_LENGTH(flags); i++)
        kind = kind << 1 | flags[i];
    return kind;
}

static bool has_larger_neighbour(const struct traced_stream *stream) {
    return stream->neighbours[0].bytes > stream->damaged_bytes &&
           stream->neighbours[0].port != stream->damaged_port;
}

/* True if the cause's command could bring the stream to a socket that another stream needs alone.
 */
static bool would_mix(const struct traced_stream *stream, const struct stage_verdict *judgement) {
    const bool delivers =
        stream->channel.is_for_program || stream->holders.by_kernel || stream->link->delivers_all;
    const bool is_unknown = stream->link->capture_failure == EPERM && stream->has_wildcard_socket &&
                            stream->link->machine->joined_groups > stream->holders.by_kernel;
    switch (stream->would_share.other || is_unknown ? judgement->cause : CAUSE_NONE) {
    case CAUSE_NOT_DELIVERED:
        return true;
    case CAUSE_NOT_JOINED:
    case CAUSE_OTHER_INTERFACE:
    case CAUSE_OTHER_VLAN:
        return delivers;
    case CAUSE_IGMP_BLOCKED:
    case CAUSE_TOO_LARGE:
    case CAUSE_RP_FILTER:
    case CAUSE_FIREWALL:
        return stream->holders.by_kernel && judgement->stage != STAGE_FORWARDED;
    default:
        return false;
    }
}

/* Tells apart the streams with one cause that need different remedies, or name another culprit. */
static uint64_t variant_of(const struct traced_stream *stream,
                           const struct stage_verdict *judgement) {
    const struct holders *holders = &stream->holders;
    if (would_mix(stream, judgement))
        return (stream->would_share.socket.inode + 1ULL) << 32;
    switch (judgement->cause) {
    case CAUSE_NOT_JOINED:
        return stream->channel.is_for_program;
    case CAUSE_LINK:
        return (uintptr_t)stages_lapse(stream);
    case CAUSE_NO_TRAFFIC:
        return silence_causes_of(stream);
    case CAUSE_OTHER_PORT:
        return stream->other_port_is_known ? 0 : stream->other_port;
    case CAUSE_OTHER_INTERFACE:
    case CAUSE_OTHER_VLAN:
        return kind_of_move(stream);
    case CAUSE_DAMAGED:
        return 8U * ts_report_faults(stream->card.faulty, true) +
               4U * (stream->card.faulty && stats_has_faults(&stream->card.stats)) +
               2U * stages_card_may_lose(stream) + has_larger_neighbour(stream);
    case CAUSE_NOT_DELIVERED:
        return 2U * (holders->delivered && !holders->by_kernel) + (holders->config > 0);
    case CAUSE_RP_FILTER:
        return stream->route;
    case CAUSE_FIREWALL:
    case CAUSE_UNKNOWN:
        return kind_of_segment(stages_segment(stream, judgement->stage));
    case CAUSE_TTL:
        return stream->egress.threshold;
    case CAUSE_OTHER_NAMESPACE:
        return 2U * (uint64_t)stream->guest.socket.pid + stream->guest.has_joined;
    case CAUSE_NO_LISTENER:
        return stream->readiness;
    case CAUSE_UNREACHED:
        return (uint64_t)stream->socket.pid << 8 | stream->readiness;
    case CAUSE_MIXED_STREAMS:
        return (uint64_t)stream->shared.socket.pid;
    case CAUSE_SEVERAL_SENDERS:
        return stream->mix.first->is_local != stream->mix.second->is_local;
    case CAUSE_TWICE:
        return 2U * (uint64_t)stream->duplicate_link->index + stream->may_undeliver;
    case CAUSE_OVERFLOW:
        return (uint64_t)stream->socket.pid;
    default:
        return 0;
    }
}

/* The first cause leads, so that streams are ordered by how far they get. */
uint64_t remedy_kind(const struct traced_stream *stream, const struct stages *stages) {
    uint64_t kind = 0;
    FOR_EACH (each, stages->all, stages->count)
        if (each->cause != CAUSE_NONE)
            kind = mix_in(mix_in(kind, (uint64_t)each->stage << 8 | each->cause),
                          variant_of(stream, each));
    return (uint64_t)stages->cause << 56 | kind >> 8;
}

static void write_listener(FILE *out, const struct traced_stream *stream) {
    if (stream->readiness == SOCKET_OTHER_ADDRESS)
        fputs(
            "Make the program bind to the group or to 0.0.0.0, and not to an address of this host",
            out);
    else if (stream->readiness == SOCKET_NO_MEMBER)
        fputs("Make the program join the group, or use an IPv4 socket with IP_MULTICAST_ALL on",
              out);
    else if (stream->readiness == SOCKET_OTHER_PEER || stream->readiness == SOCKET_OTHER_SOURCE)
        fputs("Make the program expect this sender, or any", out);
    else if (stream->readiness == SOCKET_OTHER_LINK && stream->socket.link == 0)
        fprintf(out,
                "Start the program with `ip vrf exec %s`. Or let every VRF reach such sockets, and "
                "put that in /etc/sysctl.d to keep it. Run: sysctl net/ipv4/udp_l3mdev_accept=1",
                escape_shell(stream->link->vrf_name).text);
    else if (stream->readiness == SOCKET_OTHER_LINK)
        fputs("Make the program use this interface", out);
    else if (stream->guest.socket.port != 0)
        fputs("If that is the program, it needs a join in its own namespace. "
              "Otherwise start the program, or correct its port",
              out);
    else
        fputs("Start the program that is to receive the stream, or correct its port. If it runs in "
              "a container or a VM, ask doctor there",
              out);
}

static void write_damage(FILE *out, const struct traced_stream *stream, enum stage stage) {
    if (stage == STAGE_CARD && stream->card.faulty) {
        fputs("The cause is at the sender, and not in the network. Look at the encoder and at what "
              "feeds it; igmphd-mpegts(7) says where, for each fault",
              out);
        if (!stats_has_faults(&stream->card.stats))
            return;
        fputs(". Data is lost as well. ", out);
    }
    if (stage != STAGE_CARD && stream->input.came == 0 && !stream->is_only_local)
        fputs("Ask about the address that the stream has before it is rewritten", out);
    else if (stage != STAGE_CARD || stream->is_only_local)
        fputs("Look for what copies, delays or reorders packets here: a dup, queue or mirred rule, "
              "or a sender on this host",
              out);
    else if (stages_card_may_lose(stream))
        fprintf(out,
                "See why with `ethtool -S %s`. If the card ran out of room, give it a larger ring "
                "with `ethtool -G`, and keep that in a systemd.link file. Frames above its MTU of "
                "%u are dropped too",
                escape_shell(stream->link->dropping_link.name).text,
                stream->link->dropping_link.mtu);
    else
        fputs("This host cannot mend it. Look at the sender and the network; `igmphctl watch` on a "
              "host nearer to the sender shows where the damage starts",
              out);
    if (has_larger_neighbour(stream))
        fprintf(out,
                ". A join brings every port of a group, so the larger stream on port %u may be "
                "filling a link on the way. If so, give the two their own groups",
                stream->neighbours[0].port);
}

static void write_unknown(FILE *out, const struct traced_stream *stream, enum stage stage) {
    const struct path_segment *segment = stages_segment(stream, stage);
    if (stage == STAGE_SOCKET) {
        fputs("Look for a filter on the socket: the program's own, or IPAddressDeny= in its unit",
              out);
    } else if (stage == STAGE_IP || !segment->flow || segment->flow->route == ROUTE_REFUSED) {
        fputs("Look at `ip rule`, and at the routes to the sender", out);
    } else if (!stream->link->machine->firewall.is_known) {
        fputs("Ask again as root, so that the firewall can be read", out);
    } else {
        fprintf(out, "Look at `tc filter show dev %s ingress`, %s",
                escape_shell(segment->from->name).text,
                stage == STAGE_FIREWALL ? "`ip xfrm policy` and any NAT rule"
                                        : "`bridge vlan`, `bridge -d link` and the links' MTUs");
        fputs(". The kernel's own reason is in `perf trace -e skb:kfree_skb`", out);
    }
}

static void write_other_port(FILE *out, const struct traced_stream *stream) {
    if (stream->other_port_is_known)
        fputs("The network forwards the group, so look at the sender of this channel", out);
    else
        fprintf(out, "Receive on port %u, or correct the sender", stream->other_port);
}

static void write_unsharing(FILE *out, const struct traced_stream *stream) {
    if (stream->would_share.other)
        fprintf(
            out,
            "%s, and would get this stream mixed with it. First make that program " UNSHARE_SOCKET
            ". Then ask again",
            stages_describe_shared(&stream->would_share).text);
    else
        fputs(
            "A program has this port for any address, so this stream could get mixed with another "
            "that is joined. Ask as root, so that doctor can check that first",
            out);
}

/* These are for the user to choose, or for somebody else to do. */
static const char *words_for(const struct traced_stream *stream,
                             const struct stage_verdict *judgement) {
    switch (judgement->cause) {
    case CAUSE_OTHER_SOURCE:
        return "If that sender is the right one, join for it instead: correct the source in the "
               "program, or in the list or setting that names it. Otherwise look at the sender";
    case CAUSE_FRAGMENTS:
        return judgement->stage == STAGE_CARD
                   ? "Make the sender's datagrams fit into one frame, which is 1,472 bytes on "
                     "Ethernet. Or look for what drops fragments on the way"
                   : "Make the sender's datagrams fit into one frame, or raise "
                     "net.ipv4.ipfrag_high_thresh in /etc/sysctl.d";
    case CAUSE_CHECKSUM:
        return "Correct the sender, for example by turning its checksum offload off. Or look for a "
               "device on the way that rewrites addresses or ports";
    case CAUSE_OTHER_MAC:
        return "Only a capture can have these frames. Make the switch or the sender use the "
               "group's own MAC address, or receive on a port that is not a mirror";
    case CAUSE_OTHER_NAMESPACE:
        return stream->guest.has_joined
                   ? "Give the container a macvlan or a bridge port on the stream's link, or this "
                     "host's own network. See containers.md in igmphd's docs"
                   : "A join on this host does not reach it. Make the program join, or run "
                     "igmphd@NAME.service in its namespace. See containers.md in igmphd's docs";
    case CAUSE_REDIRECTED:
        return "Make the program receive at the new address, or remove the rule, which `nft list "
               "ruleset` shows";
    case CAUSE_MIXED_STREAMS:
        return "Make that program " UNSHARE_SOCKET;
    case CAUSE_SEVERAL_SENDERS:
        if (stream->mix.first->is_local != stream->mix.second->is_local)
            return "Give this host's sender another group, or turn its IP_MULTICAST_LOOP off. Or "
                   "stop the other sender";
        return "Stop one sender, or give it another group. Or join for the right one alone, as "
               "SOURCE@GROUP in place of the group";
    case CAUSE_OVERFLOW:
        return "That program reads too slowly. If it only falls behind in bursts, give it a larger "
               "buffer with SO_RCVBUF, and raise net.core.rmem_max in /etc/sysctl.d to allow that";
    default:
        return "";
    }
}

int remedy_write(FILE *out, const struct same_cause *streams, const struct stages *stages,
                 const struct stage_verdict *judgement) {
    const struct traced_stream *stream = streams->all[0];
    const struct dropping_link *dropping_link = &stream->link->dropping_link;
    if (would_mix(stream, judgement)) {
        write_unsharing(out, stream);
        return 0;
    }
    switch (judgement->cause) {
    case CAUSE_IGMP_BLOCKED:
        remedy_allow_igmp(out, stream->link);
        break;
    case CAUSE_NOT_JOINED:
        return remedy_join(out, streams, stream->channel.is_for_program);
    case CAUSE_NOT_DELIVERED:
        return remedy_deliver(out, streams);
    case CAUSE_OTHER_INTERFACE:
    case CAUSE_OTHER_VLAN:
        return remedy_join_elsewhere(out, streams);
    case CAUSE_TWICE:
        return remedy_undeliver(out, streams);
    case CAUSE_FIREWALL:
        return remedy_allow_stream(out, streams, judgement->stage);
    case CAUSE_TTL:
        return remedy_raise_ttl(out, streams);
    case CAUSE_RP_FILTER:
        remedy_accept_source(out, streams);
        break;
    case CAUSE_LINK:
        if (strcmp(stages->link_fault->id, "sends-failing") != 0 ||
            !remedy_allow_reports(out, stream->link))
            fputs(stages->link_fault->remedy, out);
        break;
    case CAUSE_NO_TRAFFIC:
        silence_causes_write(out, stream);
        break;
    case CAUSE_TOO_LARGE:
        fprintf(out,
                "Send smaller datagrams. Or raise the MTU, and keep that in the network's "
                "configuration. Run: ip link set dev %s mtu %u",
                escape_shell(dropping_link->name).text,
                dropping_link->mtu < ETH_DATA_LEN ? ETH_DATA_LEN : JUMBO_MTU);
        break;
    case CAUSE_OTHER_PORT:
        write_other_port(out, stream);
        break;
    case CAUSE_DAMAGED:
        write_damage(out, stream, judgement->stage);
        break;
    case CAUSE_UNKNOWN:
        write_unknown(out, stream, judgement->stage);
        break;
    case CAUSE_NO_LISTENER:
    case CAUSE_UNREACHED:
        write_listener(out, stream);
        break;
    default:
        fputs(words_for(stream, judgement), out);
    }
    return 0;
}

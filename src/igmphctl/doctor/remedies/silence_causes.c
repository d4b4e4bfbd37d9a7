#include "igmphctl/doctor/remedies/silence_causes.h"

#include "igmphctl/doctor/remedies/remedy_parts.h"

#include <inttypes.h>

#define MANY_GROUPS 256 /* the smallest switches have room for this many */

enum {
    BY_KERNEL = 1,
    UNREPORTED = 2,
    SUPPRESSED = 4,
    NEEDS_SOURCE = 8,
    OTHER_SENDER = 16,
    SOURCE_UNSAID = 32, /* a program has named a source, and the kernel's reports cannot */
    SOURCE_NAMED = 64,
    DEFAULT_LINK = 128,
    SENT_HERE = 256,
    BY_OTHERS = 512, /* a guest or a router asks for it */
    ONLY_LOCAL = 1024,
    WOULD_MIX = 2048,
};

static unsigned causes_of_program(const struct traced_stream *stream) {
    const bool names_source = holders_program_source(&stream->holders) != 0;
    const bool is_specific = address_is_source_specific(stream->channel.group);
    const unsigned of_source = !names_source                      ? (is_specific ? NEEDS_SOURCE : 0)
                               : stream->link->kernel_version < 3 ? SOURCE_UNSAID
                                                                  : SOURCE_NAMED;
    return BY_KERNEL | of_source | (stream->other_link ? DEFAULT_LINK : 0);
}

unsigned silence_causes_of(const struct traced_stream *stream) {
    const struct holders *holders = &stream->holders;
    const unsigned other = (stream->other_sender != 0 ? OTHER_SENDER : 0) |
                           (stream->is_only_local ? ONLY_LOCAL
                            : stream->sent_on     ? SENT_HERE
                                                  : 0) |
                           (stream->would_share.other ? WOULD_MIX : 0);
    if (!stream_is_daemons(stream))
        return other | (holders->by_kernel ? causes_of_program(stream) : BY_OTHERS);
    const bool names_source = holders->source_count > 0 && stream->link->version == 3;
    return other | (holders->reported ? 0 : UNREPORTED) | (holders->neighbour ? SUPPRESSED : 0) |
           (address_is_source_specific(stream->channel.group) && !names_source ? NEEDS_SOURCE : 0);
}

static void write_for_daemon(FILE *out, const struct trace_link *link, unsigned causes) {
    static const char *const ids[] = {"source-subnet", "no-address",   "queries-ignored",
                                      "answers-late",  "rate-too-low", "competing-queriers",
                                      "socket-drops",  "bad-checksums"};
    if (link->version == 1 && link->querier_version > 1)
        fprintf(out,
                "The querier speaks version %d, and some routers, such as FRR, ignore version 1. "
                "Set Protocol=v3.\n",
                link->querier_version);
    if (causes & UNREPORTED)
        fputs("The group has yet to be reported. Wait, or raise ReportRate=.\n", out);
    if (causes & NEEDS_SOURCE)
        fputs("Routers forward 232.0.0.0/8 only by source. Join as SOURCE@GROUP, with Protocol=v3 "
              "and a querier of that version.\n",
              out);
    for (size_t i = 0; i < ARRAY_LENGTH(ids); i++) {
        const struct link_finding *finding = stages_link_finding(link, ids[i]);
        if (finding)
            fprintf(out, "On this link, %s [%s]. %s.\n", finding->summary, finding->id,
                    finding->remedy);
    }
    if (causes & SUPPRESSED)
        fputs("A neighbour's report took the place of ours, so the switch may have forgotten our "
              "port. Set Suppress=no.\n",
              out);
}

/* These end a stream that has flowed, whoever has joined it. */
static void write_lapses(FILE *out, const struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    const struct link_finding *lapse = stages_lapse(stream);
    const struct link_finding *absent = stages_link_finding(link, "no-querier");
    const int version = stream_is_daemons(stream) ? link->version : link->kernel_version;
    if (stages_igmp_is_blocked(stream))
        fputs(
            "The membership has probably lapsed, because the firewall drops IGMP [igmp-blocked].\n",
            out);
    if (lapse)
        fprintf(out, "The membership has probably lapsed, because %s [%s].\n", lapse->summary,
                lapse->id);
    else if (absent)
        fprintf(out, "On this link, %s [%s]. %s.\n", absent->summary, absent->id, absent->remedy);
    if (link->former_querier_version == 0 || version <= link->former_querier_version)
        return;
    const int older = link->former_querier_version;
    fprintf(out,
            "The router %s speaks IGMPv%d. It has yielded to the querier %s, so the reports "
            "changed to IGMPv%d, which it may ignore. ",
            address_format(link->former_querier).text, older, address_format(link->querier).text,
            version);
    if (stream_is_daemons(stream))
        fprintf(out, "Set Protocol=v%d", older);
    else
        fprintf(out,
                "Set force_igmp_version to %d on this link, or join with igmphd too and set "
                "Protocol=v%d",
                older, older);
    fputs(". Or make the new querier speak that version.\n", out);
}

static void write_unknown_querier(FILE *out, const struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    if (link->querier_version != 0 || link->arriving > 0 || link->link.flags & IFF_LOOPBACK ||
        stages_link_finding(link, "no-querier"))
        return;
    fputs("No querier has been heard yet. Without one, no router forwards to this network, and a "
          "switch may not either.",
          out);
    if (stream_is_daemons(stream) && link->version == 1)
        fputs(" Some routers also ignore version 1; try Protocol=v3.", out);
    if (stream_needs_kernels_igmp(stream) && !stages_link_finding(link, "refreshing"))
        fputs(" If the stream stops some minutes after each join, set RefreshInterval=60 for this "
              "interface in igmphd's configuration.",
              out);
    fputc('\n', out);
}

static bool is_forced(const struct trace_link *link) {
    const uint32_t version = (uint32_t)link->kernel_version;
    return link->forced_version == version || link->machine->forced_version.for_all == version;
}

static void write_old_version(FILE *out, const struct trace_link *link) {
    fprintf(out, "The kernel speaks IGMPv%d here, because ", link->kernel_version);
    if (is_forced(link))
        fprintf(out, "net.ipv4.conf.%s.force_igmp_version is %d",
                link->forced_version != 0 ? escape_shell(link->name).text : "all",
                link->kernel_version);
    else if (link->querier_version != 0 && link->querier_version < 3)
        fprintf(out, "the querier %s does", address_format(link->querier).text);
    else
        fputs("it has heard a querier of that version, which `igmphctl monitor` will name", out);
}

static void write_dropping_chain(FILE *out, const struct dropping_chains *chains,
                                 const char *words) {
    if (chains->count > 0)
        fprintf(out, "The chain %s of the table %s %s can drop IGMP. %s\n",
                escape_shell(chains->all[0]->name).text,
                firewall_family_name(chains->all[0]->family),
                escape_shell(chains->all[0]->table).text, words);
}

static void write_for_program(FILE *out, const struct traced_stream *stream, unsigned causes) {
    const struct trace_link *link = stream->link;
    const struct address_text source = address_format(holders_program_source(&stream->holders));
    if (causes & SOURCE_UNSAID || link->kernel_version == 1)
        write_old_version(out, link);
    if (causes & SOURCE_UNSAID)
        fprintf(out, ". Its reports then lack the source %s, which the program has joined for.%s\n",
                source.text,
                is_forced(link) ? ""
                                : " Set that querier to version 3, or join with igmphd too, with "
                                  "Protocol=v3 and Fallback=no.");
    else if (link->kernel_version == 1)
        fputs(". Some routers ignore that version.\n", out);
    if (causes & DEFAULT_LINK && link->link.flags & IFF_LOOPBACK)
        fprintf(out,
                "The program has joined on the loopback, which no network reaches. That happens if "
                "it starts before the card is up. Restart it, and make it wait for "
                "network-online.target or name %s. If the loopback is meant, ask with `-i %s`.\n",
                escape_shell(stream->other_link->name).text, escape_shell(link->name).text);
    else if (causes & DEFAULT_LINK)
        fprintf(out,
                "The program may have joined on the wrong interface: without a choice, it gets %s, "
                "where the default route or that of the group leads. Try another with `igmphctl "
                "doctor --join -i %s`, and then make the program name it.\n",
                escape_shell(link->name).text, escape_shell(stream->other_link->name).text);
    if (causes & SOURCE_NAMED)
        fprintf(out,
                "The program has joined only for the source %s, which may not be the sender.\n",
                source.text);
    if (causes & NEEDS_SOURCE)
        fputs("Routers forward 232.0.0.0/8 only by source, and the program has named none.\n", out);
    if (!stages_igmp_is_blocked(stream))
        write_dropping_chain(
            out, &link->of_kernels_igmp,
            "The kernel then stops reporting. Allow IGMP, or join with igmphctl too.");
}

void silence_causes_write(FILE *out, const struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    const unsigned causes = silence_causes_of(stream);
    write_lapses(out, stream);
    if (causes & OTHER_SENDER)
        fprintf(out, "The source may be wrong: the group does arrive, from %s.\n",
                address_format(stream->other_sender).text);
    if (causes & SENT_HERE)
        fprintf(out,
                "This host sends the stream, on %s. Its own programs get it only on that link, and "
                "only if the sender has IP_MULTICAST_LOOP on and no firewall drops it.\n",
                escape_shell(stream->sent_on->name).text);
    if (causes & BY_KERNEL)
        write_for_program(out, stream, causes);
    else if (!(causes & BY_OTHERS))
        write_for_daemon(out, link, causes);
    else if (stream->egress.kind == EGRESS_ROUTED)
        fputs("Nobody here has joined the group, so a switch may not send it. Join it with "
              "igmphctl.\n",
              out);
    write_unknown_querier(out, stream);
    write_dropping_chain(out, &link->of_lower_igmp, "It lies between this link and the network.");
    if (stages_link_is_dropping(link))
        fprintf(out,
                "%s dropped %" PRIu64 " frames meanwhile. They may be larger than its MTU of %u.\n",
                escape_shell(link->dropping_link.name).text, link->dropping_link.drops.all,
                link->dropping_link.mtu);
    if (link->members >= MANY_GROUPS && link->arriving > 0)
        fputs("Other groups arrive, so the switch's table may be full, or it may have dropped "
              "reports. Try a lower ReportRate=.\n",
              out);
    fprintf(out, "%s may have stopped, or its TTL may be too low to pass a router.\n",
            causes & ONLY_LOCAL ? "Any other sender" : "The sender");
    fputs("A slow sender, such as a sensor or an announcer of SAP, may just have paused. Watch for "
          "longer, with --timeout 60.\n",
          out);
    if (!(causes & SOURCE_UNSAID) || causes & WOULD_MIX || !is_forced(link))
        return;
    fputs("Let the kernel speak version 3, and take the setting out of /etc/sysctl.d. It reports "
          "at the next query, or when the program joins again. Run: sysctl",
          out);
    remedy_write_unsetting(out, link, &link->machine->forced_version);
}

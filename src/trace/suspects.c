#include "trace/suspects.h"

#include "base/escape.h"
#include "trace/stages.h"

#include <inttypes.h>

#define MANY_GROUPS 256 /* the smallest switches have room for this many */

enum {
    BY_KERNEL = 1,
    UNREPORTED = 2,
    SUPPRESSED = 4,
    NEEDS_SOURCE = 8,
    OTHER_SENDER = 16,
};

unsigned suspects_of(const struct stream *stream) {
    const struct holders *holders = &stream->holders;
    const unsigned other = stream->other_sender != 0 ? OTHER_SENDER : 0;
    if (!stream_is_daemons(stream))
        return other | BY_KERNEL;
    const bool names_source = holders->source_count > 0 && stream->link->version == 3;
    return other | (holders->reported ? 0 : UNREPORTED) | (holders->neighbour ? SUPPRESSED : 0) |
           (address_is_source_specific(stream->channel.group) && !names_source ? NEEDS_SOURCE : 0);
}

static void write_for_daemon(FILE *out, const struct trace_link *link, unsigned suspects) {
    static const char *const ids[] = {
        "no-querier",   "querier-silent", "source-subnet",      "no-address",   "queries-ignored",
        "answers-late", "rate-too-low",   "competing-queriers", "socket-drops", "bad-checksums"};
    if (link->version == 1 && link->querier_version > 1)
        fprintf(out,
                "The querier speaks version %d, and some routers, such as FRR, ignore version 1. "
                "Set Protocol=v3.\n",
                link->querier_version);
    if (suspects & UNREPORTED)
        fputs("The group has yet to be reported. Wait, or raise ReportRate=.\n", out);
    if (suspects & NEEDS_SOURCE)
        fputs("Routers forward 232.0.0.0/8 only by source. Join as SOURCE@GROUP, with Protocol=v3 "
              "and a querier of that version.\n",
              out);
    for (size_t i = 0; i < ARRAY_LENGTH(ids); i++) {
        const struct link_finding *finding = stages_link_finding(link, ids[i]);
        if (finding)
            fprintf(out, "On this link, %s [%s]. %s.\n", finding->summary, finding->id,
                    finding->remedy);
    }
    if (suspects & SUPPRESSED)
        fputs("A neighbour's report took the place of ours, so the switch may have forgotten our "
              "port. Set Suppress=no.\n",
              out);
    if (link->querier_version == 0 && link->arriving == 0 &&
        !stages_link_finding(link, "no-querier"))
        fprintf(out,
                "No querier has been heard yet. Without one, no router forwards to this network, "
                "and a switch may not either.%s\n",
                link->version == 1 ? " Some routers also ignore version 1; try Protocol=v3." : "");
}

void suspects_write(FILE *out, const struct stream *stream) {
    const struct trace_link *link = stream->link;
    const unsigned suspects = suspects_of(stream);
    if (suspects & OTHER_SENDER)
        fprintf(out, "The source may be wrong: the group does arrive, from %s.\n",
                address_format(stream->other_sender).text);
    if (!(suspects & BY_KERNEL))
        write_for_daemon(out, link, suspects);
    else if (link->chains.count > 0)
        fputs("This host has a firewall. The kernel stops reporting if that drops IGMP, in or out. "
              "Allow IGMP, or join the group with igmphctl too.\n",
              out);
    if (suspects & BY_KERNEL && link->kernel_version == 1)
        fputs("The kernel reports in version 1, which some routers ignore. Look for an old "
              "querier, or for force_igmp_version.\n",
              out);
    if (link->chain_below.family)
        fprintf(out,
                "The chain %s of the nftables table %s %s lies between this link and the network. "
                "It may drop the stream or our reports.\n",
                escape_shell(link->chain_below.name).text, link->chain_below.family,
                escape_shell(link->chain_below.table).text);
    if (stages_link_is_dropping(link))
        fprintf(out,
                "%s dropped %" PRIu64 " frames meanwhile. They may be larger than its MTU of %u.\n",
                escape_shell(link->dropper.name).text, link->dropper.drops.all, link->dropper.mtu);
    if (link->members >= MANY_GROUPS && link->arriving > 0)
        fputs("Other groups arrive, so the switch's table may be full, or it may have dropped "
              "reports. Try a lower ReportRate=.\n",
              out);
    fputs("The sender may have stopped, or its TTL may be too low to pass a router.\n", out);
}

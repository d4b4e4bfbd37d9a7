#include "trace/remedy.h"

#include "base/escape.h"
#include "lists/group_text.h"
#include "trace/suspects.h"

#include <ctype.h>
#include <linux/if_ether.h>
#include <string.h>

enum {
    RANGES_TYPED = 32, /* a longer list is named by its file, if it has one */
    SOURCES_ROUTED = 4,
    JUMBO_MTU = 9000,
};

uint32_t remedy_kind(const struct stream *stream, const struct stages *stages) {
    const uint32_t variants[CAUSE_NONE + 1] = {
        [CAUSE_NOT_JOINED] = stream->channel.is_for_program,
        [CAUSE_NO_TRAFFIC] = suspects_of(stream),
        [CAUSE_OTHER_PORT] = stream->other_port_is_known ? 0 : stream->other_port,
        [CAUSE_NOT_DELIVERED] = stream->holders.delivered && !stream->holders.by_kernel,
        [CAUSE_RP_FILTER] = stream->route,
        [CAUSE_NO_LISTENER] = stream->listener,
        [CAUSE_UNKNOWN] = (uint32_t)stages->count,
    };
    return (uint32_t)stages->cause << 16 | variants[stages->cause];
}

static void write_ranges(FILE *out, const struct group_set *set, const char *separator) {
    for (size_t i = 0; i < set->count; i++) {
        char text[RANGE_TEXT_SIZE];
        group_text_write(text, set->ranges[i]);
        fprintf(out, "%s%s", i > 0 ? separator : "", text);
    }
}

/* A join must not ask for more senders than the stream has. */
static int collect(const struct streams *streams, bool with_sources, struct group_set *set) {
    int r = 0;
    for (size_t i = 0; r == 0 && i < streams->count; i++) {
        const struct stream *stream = streams->all[i];
        const bool as_held =
            stream->channel.source == SOURCE_ANY && stream->holders.source_count > 0;
        const uint32_t *sources = as_held ? stream->holders.sources : &stream->channel.source;
        for (size_t j = 0; r == 0 && j < (as_held ? stream->holders.source_count : 1); j++)
            r = group_set_add_range(
                set, (struct group_range){stream->channel.group, stream->channel.group,
                                          with_sources ? sources[j] : SOURCE_ANY});
    }
    group_set_normalise(set);
    return r;
}

static int write_join(FILE *out, const struct streams *streams, bool deliver) {
    const struct trace_link *link = streams->all[0]->link;
    AUTO_SET struct group_set groups = {0};
    if (!link->name[0]) {
        fputs("Choose an interface, and join there with `igmphctl join -i`", out);
        return 0;
    }
    if (collect(streams, true, &groups) < 0)
        return -ENOMEM;
    fprintf(out, "Run: %s join -i %s %s", streams->program, escape_shell(link->name).text,
            deliver ? "--deliver " : "");
    if (groups.count > RANGES_TYPED && streams->files)
        fputs(streams->files, out);
    else
        write_ranges(out, &groups, " ");
    return 0;
}

static int write_delivery(FILE *out, const struct streams *streams) {
    const struct stream *stream = streams->all[0];
    const struct link_finding *failing = stages_link_finding(stream->link, "delivery-failing");
    if (!stream->holders.delivered || stream->holders.by_kernel)
        return write_join(out, streams, true);
    if (failing)
        fprintf(out, "%s. %s", failing->evidence, failing->remedy);
    else
        fputs("igmphd has yet to join through the kernel. Ask again in a moment", out);
    return 0;
}

static void write_rp_off(FILE *out, const char *link) {
    fprintf(out, " net/ipv4/conf/all/rp_filter=0 net/ipv4/conf/%s/rp_filter=0", link);
}

static int write_reverse_path(FILE *out, const struct streams *streams) {
    const struct trace_link *link = streams->all[0]->link;
    const struct shell_word name = escape_shell(link->name);
    AUTO_SET struct group_set sources = {0};
    for (size_t i = 0; i < streams->count; i++)
        if (group_set_add(&sources, streams->all[i]->routed_source,
                          streams->all[i]->routed_source) < 0)
            return -ENOMEM;
    group_set_normalise(&sources);
    if (group_set_size(&sources) > SOURCES_ROUTED) {
        fputs("Route the sources through this link, or turn rp_filter off. Links that rely on the "
              "setting for all then lose it too. Run: sysctl",
              out);
        write_rp_off(out, name.text);
        return 0;
    }
    fputs("Turn rp_filter off, or route the source through this link. Run: ", out);
    for (size_t i = 0; i < sources.count; i++)
        for (uint32_t source = sources.ranges[i].first; source <= sources.ranges[i].last; source++)
            fprintf(out, "%sip route replace %s dev %s%s%s",
                    source == sources.ranges[0].first ? "" : " && ", address_format(source).text,
                    name.text, link->vrf_name[0] ? " vrf " : "",
                    link->vrf_name[0] ? escape_shell(link->vrf_name).text : "");
    return 0;
}

static int write_route(FILE *out, const struct streams *streams) {
    const struct stream *stream = streams->all[0];
    const struct shell_word name = escape_shell(stream->link->name);
    if (stream->route == ROUTE_REVERSE_PATH)
        return write_reverse_path(out, streams);
    if (stream->route == ROUTE_MARTIAN) {
        fputs("Give the sender a proper address", out);
        return 0;
    }
    fprintf(out,
            "Give the sender another address. Or, if this host is the sender, let the link accept "
            "that. Run: sysctl net/ipv4/conf/%s/accept_local=1",
            name.text);
    if (stream->link->rp_filter != 0)
        write_rp_off(out, name.text);
    return 0;
}

/* nft(8) has no way to quote a name in a command. */
static bool is_identifier(const char *name) {
    for (const char *c = name; *c; c++)
        if (!isalpha((uint8_t)*c) && *c != '_' && (c == name || !strchr("0123456789./-", *c)))
            return false;
    return name[0];
}

/* iptables refuses to work on a table once that has a rule which it cannot express. */
static bool is_of_iptables(const struct chain *chain) {
    static const char *const tables[] = {"filter", "raw", "mangle", "security"};
    bool known = false;
    for (size_t i = 0; i < ARRAY_LENGTH(tables); i++)
        known |= strcmp(chain->table, tables[i]) == 0;
    return known && strcmp(chain->family, "ip") == 0 &&
           (strcmp(chain->name, "INPUT") == 0 || strcmp(chain->name, "PREROUTING") == 0);
}

/* `port` is 0 for any. */
static void write_accept(FILE *out, const struct chain *chain, const struct group_set *groups,
                         uint16_t port) {
    if (is_of_iptables(chain)) {
        fprintf(out, "iptables-nft -t %s -I %s -d ", chain->table, chain->name);
        for (size_t i = 0; i < groups->count; i++)
            for (uint32_t group = groups->ranges[i].first; group <= groups->ranges[i].last; group++)
                fprintf(out, "%s%s", group == groups->ranges[0].first ? "" : ",",
                        address_format(group).text);
        fprintf(out, " -p udp%s%.0u -j ACCEPT", port ? " --dport " : "", port);
        return;
    }
    fprintf(out, "nft 'insert rule %s %s %s ip daddr %s", chain->family, chain->table, chain->name,
            groups->count > 1 ? "{ " : "");
    write_ranges(out, groups, ", ");
    fprintf(out, "%s %s%.0u accept'", groups->count > 1 ? " }" : "",
            port ? "udp dport " : "ip protocol udp", port);
}

static size_t count_chains(const struct trace_link *link, bool egress) {
    size_t count = 0;
    for (size_t i = 0; i < link->chains.count; i++) {
        const struct chain *chain = &link->chains.all[i];
        if ((chain->place == CHAIN_EGRESS) == egress &&
            !(is_identifier(chain->table) && is_identifier(chain->name)))
            return 0;
        count += (chain->place == CHAIN_EGRESS) == egress;
    }
    return count;
}

/* What one chain accepts, the next may still drop, so each gets the rule. */
static int write_firewall(FILE *out, const struct streams *streams) {
    const struct trace_link *link = streams->all[0]->link;
    AUTO_SET struct group_set groups = {0};
    if (count_chains(link, false) == 0) {
        fprintf(out,
                "Look for the rule with `nft list ruleset`, `iptables-legacy-save` and `tc filter "
                "show dev %s ingress`%s",
                escape_shell(link->name).text, link->knows_chains ? "" : ", as root");
        return 0;
    }
    if (collect(streams, false, &groups) < 0)
        return -ENOMEM;
    uint16_t port = stream_port(streams->all[0]);
    for (size_t i = 0; i < streams->count; i++)
        if (stream_port(streams->all[i]) != port || streams->all[i]->is_fragmented)
            port = 0;
    const char *lead =
        "Allow the stream, and put the rule in the firewall's files to keep it. Run: ";
    for (size_t i = 0; i < link->chains.count; i++)
        if (link->chains.all[i].place != CHAIN_EGRESS) {
            fputs(lead, out);
            write_accept(out, &link->chains.all[i], &groups, port);
            lead = " && ";
        }
    return 0;
}

static void write_blocker(FILE *out, const struct trace_link *link,
                          const struct link_finding *blocker) {
    const char *lead = "An egress chain may be dropping them. Run: ";
    if (strcmp(blocker->id, "sends-failing") != 0 || count_chains(link, true) == 0) {
        fputs(blocker->remedy, out);
        return;
    }
    for (size_t i = 0; i < link->chains.count; i++)
        if (link->chains.all[i].place == CHAIN_EGRESS) {
            fprintf(out, "%snft 'insert rule netdev %s %s ip protocol igmp accept'", lead,
                    link->chains.all[i].table, link->chains.all[i].name);
            lead = " && ";
        }
}

static void write_listener(FILE *out, const struct stream *stream) {
    if (stream->listener == LISTENER_OTHER_ADDRESS)
        fputs(
            "Make the program bind to the group or to 0.0.0.0, and not to an address of this host",
            out);
    else if (stream->listener == LISTENER_NO_MEMBER)
        fputs("Make the program join the group, or use an IPv4 socket with IP_MULTICAST_ALL on",
              out);
    else if (stream->listener == LISTENER_OTHER_PEER)
        fputs("Make the program expect this sender, or any", out);
    else if (stream->listener == LISTENER_OTHER_LINK && stream->socket.link == 0)
        fprintf(out,
                "Start the program with `ip vrf exec %s`, or let every VRF reach such sockets. "
                "Run: sysctl net/ipv4/udp_l3mdev_accept=1",
                escape_shell(stream->link->vrf_name).text);
    else if (stream->listener == LISTENER_OTHER_LINK)
        fputs("Make the program use this interface", out);
    else
        fputs("Start the program that is to receive the stream, or correct its port", out);
}

int remedy_write(FILE *out, const struct streams *streams, const struct stages *stages) {
    const struct stream *stream = streams->all[0];
    const struct dropper *dropper = &stream->link->dropper;
    switch (stages->cause) {
    case CAUSE_NOT_JOINED:
        return write_join(out, streams, stream->channel.is_for_program);
    case CAUSE_LINK:
        write_blocker(out, stream->link, stages->blocker);
        break;
    case CAUSE_NO_TRAFFIC:
        suspects_write(out, stream);
        break;
    case CAUSE_TOO_LARGE:
        fprintf(out, "Send smaller datagrams, or raise the MTU. Run: ip link set dev %s mtu %u",
                escape_shell(dropper->name).text,
                dropper->mtu < ETH_DATA_LEN ? ETH_DATA_LEN : JUMBO_MTU);
        break;
    case CAUSE_OTHER_PORT:
        if (stream->other_port_is_known)
            fputs("The network forwards the group, so look at the sender of this channel", out);
        else
            fprintf(out, "Receive on port %u, or correct the sender", stream->other_port);
        break;
    case CAUSE_NOT_DELIVERED:
        return write_delivery(out, streams);
    case CAUSE_RP_FILTER:
        return write_route(out, streams);
    case CAUSE_FIREWALL:
        return write_firewall(out, streams);
    case CAUSE_NO_LISTENER:
        write_listener(out, stream);
        break;
    case CAUSE_OVERFLOW:
        fputs("The program reads too slowly. If it only falls behind in bursts, give it a larger "
              "buffer with SO_RCVBUF, and raise net.core.rmem_max to allow that",
              out);
        break;
    case CAUSE_UNKNOWN:
    case CAUSE_NONE:
        break;
    }
    return 0;
}

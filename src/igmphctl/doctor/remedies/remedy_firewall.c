#include "igmphctl/doctor/remedies/remedy_parts.h"

#include <ctype.h>

/* What a rule is to let through. */
struct allow_rule {
    const struct group_set *groups;
    const char *protocol;
    uint16_t port; /* 0 for any */
    const struct trace_link *link;
    const struct dropping_chains *chains;
    bool is_forwarded;
};

/* nft(8) has no way to quote a name in a command. */
static bool is_identifier(const char *name) {
    for (const char *c = name; *c; c++)
        if (!isalpha((uint8_t)*c) && *c != '_' && (c == name || !strchr("0123456789./-", *c)))
            return false;
    return name[0];
}

/* iptables and ebtables refuse a table once it has a rule that they cannot express. */
static bool is_of_xtables(const struct chain *chain) {
    static const char *const tables[] = {"filter", "raw", "mangle", "nat", "security"};
    static const char *const names[] = {"PREROUTING", "INPUT", "FORWARD", "OUTPUT", "POSTROUTING"};
    bool known = false;
    for (size_t i = 0; i < ARRAY_LENGTH(tables); i++)
        known |= strcmp(chain->table, tables[i]) == 0;
    return known && chain->family != FAMILY_INET && chain->hook < ARRAY_LENGTH(names) &&
           strcmp(chain->name, names[chain->hook]) == 0;
}

/* firewalld allows forwarding only by a policy, and making one needs a reload. */
static bool takes_command(const struct chain *chain) {
    return is_identifier(chain->table) && is_identifier(chain->name) && chain->tool != TOOL_OTHER &&
           (chain->tool != TOOL_FIREWALLD || chain->hook <= HOOK_INPUT);
}

static const struct chain *find_closed(const struct dropping_chains *chains) {
    for (size_t i = 0; i < chains->count; i++)
        if (!takes_command(chains->all[i]))
            return chains->all[i];
    return NULL;
}

typedef void group_writer(FILE *out, const struct chain *chain, const struct allow_rule *allowance,
                          const char *group);

/* These tools take no ranges, so each is cut into the fewest blocks with a prefix. */
static void write_each(FILE *out, const struct chain *chain, const struct allow_rule *allowance,
                       const char *separator, group_writer *write) {
    const struct group_set *groups = allowance->groups;
    FOR_EACH (range, groups->ranges, groups->count)
        for (uint32_t first = range->first; first <= range->last;) {
            const int bits = MIN(__builtin_ctz(first), 31 - __builtin_clz(range->last - first + 1));
            char block[ADDRESS_TEXT_SIZE + 16];
            snprintf(block, sizeof(block), bits > 0 ? "%s/%d" : "%s", address_format(first).text,
                     32 - bits);
            fputs(first == groups->ranges[0].first ? "" : separator, out);
            write(out, chain, allowance, block);
            first += 1U << bits;
        }
}

static void write_group(FILE *out, UNUSED const struct chain *chain,
                        UNUSED const struct allow_rule *allowance, const char *group) {
    fputs(group, out);
}

static void write_rich_rule(FILE *out, UNUSED const struct chain *chain,
                            const struct allow_rule *allowance, const char *group) {
    fprintf(out, "--add-rich-rule='rule priority=-32768 family=ipv4 destination address=%s ",
            group);
    if (allowance->port != 0)
        fprintf(out, "port port=%u protocol=udp accept'", allowance->port);
    else
        fprintf(out, "protocol value=%s accept'", allowance->protocol);
}

/* The rule is added to what runs and to what is saved, since a reload would undo other changes. */
static void write_firewalld(FILE *out, const struct chain *chain,
                            const struct allow_rule *allowance) {
    if (allowance->chains->source_zone)
        fprintf(out, "zone=%s", escape_shell(allowance->chains->source_zone).text);
    else
        fprintf(out,
                "zone=$(firewall-cmd --get-zone-of-interface=%s 2>/dev/null) || "
                "zone=$(firewall-cmd --get-default-zone)",
                escape_shell(allowance->link->name).text);
    fputs(" && firewall-cmd --zone=\"$zone\" ", out);
    write_each(out, chain, allowance, " ", write_rich_rule);
    fputs(" && firewall-cmd --permanent --zone=\"$zone\" ", out);
    write_each(out, chain, allowance, " ", write_rich_rule);
}

/*
 * ufw skips a new rule, and reports success, if it has one for the same packets anywhere in its
 * list. A plain "allow" makes that one ours or else adds it, so that it can always be moved.
 */
static void write_ufw(FILE *out, const struct chain *chain, const struct allow_rule *allowance,
                      const char *group) {
    static const char *const verbs[] = {"", "delete ", "prepend "};
    FOR_EACH (verb, verbs, ARRAY_LENGTH(verbs))
        fprintf(out, "%sufw %s%sallow %sproto %s to %s%s%.0u", verb == verbs ? "" : " && ",
                allowance->is_forwarded ? "route " : "", *verb,
                !allowance->is_forwarded && chain->hook >= HOOK_OUTPUT ? "out " : "",
                allowance->protocol, group, allowance->port ? " port " : "", allowance->port);
}

static void write_ebtables(FILE *out, const struct chain *chain, const struct allow_rule *allowance,
                           const char *group) {
    fprintf(out, "ebtables-nft -t %s -I %s -p IPv4 --ip-dst %s --ip-proto %s%s%.0u -j ACCEPT",
            chain->table, chain->name, group, allowance->protocol,
            allowance->port ? " --ip-dport " : "", allowance->port);
}

static void write_nft_groups(FILE *out, const struct group_set *groups) {
    fputs(groups->count > 1 ? "ip daddr { " : "ip daddr ", out);
    remedy_write_ranges(out, groups, ", ");
    fputs(groups->count > 1 ? " }" : "", out);
}

static void write_accept(FILE *out, const struct chain *chain, const struct allow_rule *allowance) {
    const uint16_t port = allowance->port;
    if (chain->tool == TOOL_FIREWALLD) {
        write_firewalld(out, chain, allowance);
    } else if (chain->tool == TOOL_UFW) {
        write_each(out, chain, allowance, " && ", write_ufw);
    } else if (is_of_xtables(chain) && chain->family == FAMILY_BRIDGE) {
        write_each(out, chain, allowance, " && ", write_ebtables);
    } else if (is_of_xtables(chain) || chain->family == FAMILY_LEGACY) {
        fprintf(out, "iptables-%s -t %s -I %s -d ",
                chain->family == FAMILY_LEGACY ? "legacy" : "nft", chain->table, chain->name);
        write_each(out, chain, allowance, ",", write_group);
        fprintf(out, " -p %s%s%.0u -j ACCEPT", allowance->protocol, port ? " --dport " : "", port);
    } else {
        fprintf(out, "nft 'insert rule %s %s %s ", firewall_family_name(chain->family),
                chain->table, chain->name);
        write_nft_groups(out, allowance->groups);
        fprintf(out, " %s%s%.0u accept'", port ? "udp dport " : "ip protocol ",
                port ? "" : allowance->protocol, port);
    }
}

static void write_closed(FILE *out, const struct chain *chain, const char *what) {
    if (chain->tool == TOOL_FIREWALLD)
        fprintf(
            out,
            "Allow %s in a policy of firewalld from the zone that it comes from to the zone that "
            "it goes to; see firewalld.policies(5)",
            what);
    else if (chain->tool == TOOL_OTHER)
        fprintf(out,
                "A running program owns that table, and nft cannot change it. Allow %s in "
                "that program's settings; `nft list ruleset` names it",
                what);
    else
        fprintf(out, "Look for the rule with `nft list ruleset`, and allow %s before it", what);
}

/* A tool's command serves all its chains. */
static bool is_served_earlier(const struct dropping_chains *chains, size_t index) {
    const enum firewall_tool tool = chains->all[index]->tool;
    for (size_t i = 0; tool != TOOL_NONE && i < index; i++)
        if (chains->all[i]->tool == tool)
            return true;
    return false;
}

/* Fragments after the first have no port. */
static uint16_t common_port(const struct same_cause *streams, enum stage stage) {
    uint16_t port = stream_port(streams->all[0]);
    for (size_t i = 0; i < streams->count; i++) {
        const struct traced_stream *stream = streams->all[i];
        const struct flow *lost = stages_segment(stream, stage)->flow;
        port = lost->port != port || lost->is_fragmented ? 0 : port;
        FOR_EACH_FLOW (flow, &stream->flows)
            port = flow->is_wanted && flow->port != port ? 0 : port;
    }
    return port;
}

/* What one chain accepts, the next may still drop, so each gets the rule. */
static void write_allowance(FILE *out, const struct allow_rule *allowance, const char *what) {
    const struct dropping_chains *chains = allowance->chains;
    bool lasts = true;
    if (find_closed(chains)) {
        write_closed(out, find_closed(chains), what);
        return;
    }
    for (size_t i = 0; i < chains->count; i++)
        lasts &= chains->all[i]->tool != TOOL_NONE;
    fprintf(out, "Allow %s%s Run: ", what,
            lasts ? ". The rule lasts through a reboot."
                  : ", and put the rule in the firewall's files to keep it.");
    for (size_t i = 0; i < chains->count; i++)
        if (!is_served_earlier(chains, i)) {
            fputs(i > 0 ? " && " : "", out);
            write_accept(out, chains->all[i], allowance);
        }
}

int remedy_allow_stream(FILE *out, const struct same_cause *streams, enum stage stage) {
    AUTO_SET struct group_set groups = {0};
    if (remedy_collect(streams, false, &groups) < 0)
        return -ENOMEM;
    write_allowance(out,
                    &(struct allow_rule){
                        &groups, "udp", common_port(streams, stage), streams->all[0]->link,
                        &stages_segment(streams->all[0], stage)->chains, stage == STAGE_FORWARDED},
                    "the stream");
    return 0;
}

/* Reports, and queries about one group, go to the group's own address. */
void remedy_allow_igmp(FILE *out, const struct trace_link *link) {
    write_allowance(out,
                    &(struct allow_rule){GROUP_SET_OF(GROUP_BASE, GROUP_LAST), "igmp", 0, link,
                                         &link->blocking_igmp},
                    "IGMP");
}

bool remedy_allow_reports(FILE *out, const struct trace_link *link) {
    const struct dropping_chains *chains = &link->of_reports;
    if (chains->count == 0 || find_closed(chains))
        return false;
    fputs("An egress chain may be dropping them. Allow IGMP, and put the rule in the firewall's "
          "files to keep it. Run: ",
          out);
    for (size_t i = 0; i < chains->count; i++)
        fprintf(out, "%snft 'insert rule netdev %s %s ip protocol igmp accept'",
                i > 0 ? " && " : "", chains->all[i]->table, chains->all[i]->name);
    return true;
}

/* The stream gets just enough for this one hop, so it leaks into no further network. */
int remedy_raise_ttl(FILE *out, const struct same_cause *streams) {
    const struct traced_stream *stream = streams->all[0];
    const unsigned needed = stream->egress.threshold + 1U;
    AUTO_SET struct group_set groups = {0};
    if (remedy_collect(streams, false, &groups) < 0)
        return -ENOMEM;
    fprintf(out,
            "Make the sender use a TTL of %u or more. Or raise it here, and put the table in the "
            "firewall's files to keep it. Run: nft 'add table ip multicast_ttl; add chain ip "
            "multicast_ttl raise { type filter hook prerouting priority mangle; }; add rule ip "
            "multicast_ttl raise ",
            needed);
    write_nft_groups(out, &groups);
    fprintf(out, " ip ttl < %u ip ttl set %u'", needed, needed);
    return 0;
}

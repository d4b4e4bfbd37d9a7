/* Reads the tables of iptables-legacy. Each is one array of entries, and a jump is an offset. */
#include "igmphctl/doctor/inspect/firewall_rules.h"

#include <netinet/in.h>

/* This needs net/if.h and netinet/in.h before it. */
#include <linux/netfilter_ipv4/ip_tables.h>

/* Asking for a table that is not listed here would load it. */
#define TABLES_FILE "/proc/net/ip_tables_names"

struct legacy_table {
    const struct links *links;
    struct ipt_getinfo info;
    struct ipt_get_entries *entries;
    struct chain **starts; /* for each ENTRY_STEP of the offsets: the chain that starts there */
};

#define ENTRY_STEP sizeof(struct ipt_entry) /* no two entries are closer */

static const struct ipt_entry *entry_at(const struct legacy_table *table, size_t offset) {
    return (const void *)((const char *)table->entries->entrytable + offset);
}

static const struct xt_entry_target *target_of(const struct ipt_entry *entry) {
    return (const void *)((const char *)entry + entry->target_offset);
}

static void add_masked(struct rule *rule, enum rule_field field, uint32_t value, uint32_t mask,
                       bool is_negated) {
    if (mask != 0)
        firewall_add_test(rule, (struct rule_test){field, mask, value, value, is_negated});
}

static void read_matches(const struct ipt_entry *entry, struct rule *rule) {
    for (size_t at = sizeof(*entry); at < entry->target_offset;) {
        const struct xt_entry_match *match = (const void *)((const char *)entry + at);
        const struct xt_udp *udp = (const void *)match->data;
        if (strcmp(match->u.user.name, "udp") != 0) {
            rule->is_uncertain |= strcmp(match->u.user.name, "comment") != 0;
        } else {
            firewall_add_test(rule,
                              (struct rule_test){RULE_PORT, UINT32_MAX, udp->dpts[0], udp->dpts[1],
                                                 udp->invflags & XT_UDP_INV_DSTPT});
            rule->is_uncertain |= udp->spts[0] != 0 || udp->spts[1] != UINT16_MAX;
        }
        at += match->u.match_size;
    }
}

static void read_tests(const struct legacy_table *table, const struct ipt_entry *entry,
                       struct rule *rule) {
    const struct ipt_ip *ip = &entry->ip;
    const size_t length = strnlen(ip->iniface, sizeof(ip->iniface) - 1);
    const bool is_pattern = length > 0 && ip->iniface_mask[length] == 0;
    const struct link *link = links_by_name(table->links, ip->iniface);
    rule->is_uncertain = is_pattern || ip->outiface[0] || ip->flags & IPT_F_FRAG;
    add_masked(rule, RULE_SOURCE, ntohl(ip->src.s_addr), ntohl(ip->smsk.s_addr),
               ip->invflags & IPT_INV_SRCIP);
    add_masked(rule, RULE_DESTINATION, ntohl(ip->dst.s_addr), ntohl(ip->dmsk.s_addr),
               ip->invflags & IPT_INV_DSTIP);
    add_masked(rule, RULE_PROTOCOL, ip->proto, ip->proto != 0 ? UINT32_MAX : 0,
               ip->invflags & IPT_INV_PROTO);
    add_masked(rule, RULE_LINK, link ? (uint32_t)link->index : 0,
               length > 0 && !is_pattern ? UINT32_MAX : 0, ip->invflags & IPT_INV_VIA_IN);
    read_matches(entry, rule);
}

static void read_verdict(const struct legacy_table *table, const struct ipt_entry *entry,
                         struct rule *rule) {
    const struct xt_entry_target *target = target_of(entry);
    if (strcmp(target->u.user.name, XT_STANDARD_TARGET) != 0) {
        if (firewall_target_takes_packet(target->u.user.name))
            rule->verdict = VERDICT_DROP;
        return;
    }
    const int code = ((const struct xt_standard_target *)target)->verdict;
    if (code < 0)
        rule->verdict = code == XT_RETURN        ? VERDICT_RETURN
                        : code == -NF_ACCEPT - 1 ? VERDICT_ACCEPT
                                                 : VERDICT_DROP;
    else if ((unsigned)code < table->info.size &&
             (rule->target = table->starts[(size_t)code / ENTRY_STEP]))
        rule->verdict = entry->ip.flags & IPT_F_GOTO ? VERDICT_GOTO : VERDICT_JUMP;
}

/* A chain of the user's starts after an entry that has its name in place of a target. */
static int add_chains(struct firewall *firewall, const struct legacy_table *table) {
    static const char *const names[] = {"PREROUTING", "INPUT", "FORWARD", "OUTPUT", "POSTROUTING"};
    const struct ipt_getinfo *info = &table->info;
    for (enum hook hook = 0; hook < ARRAY_LENGTH(names); hook++) {
        if (!(info->valid_hooks & HOOK_BIT(hook)))
            continue;
        struct chain *chain = firewall_add_chain(firewall, FAMILY_LEGACY, info->name, names[hook]);
        if (!chain)
            return -ENOMEM;
        struct rule policy = {0};
        read_verdict(table, entry_at(table, info->underflow[hook]), &policy);
        chain->hook = hook;
        chain->drops_by_policy = policy.verdict == VERDICT_DROP;
        table->starts[info->hook_entry[hook] / ENTRY_STEP] = chain;
    }
    for (size_t at = 0; at < info->size;) {
        const struct xt_error_target *heading = (const void *)target_of(entry_at(table, at));
        at += entry_at(table, at)->next_offset;
        if (strcmp(heading->target.u.user.name, XT_ERROR_TARGET) == 0 && at < info->size &&
            !(table->starts[at / ENTRY_STEP] =
                  firewall_add_chain(firewall, FAMILY_LEGACY, info->name, heading->errorname)))
            return -ENOMEM;
    }
    return 0;
}

static int add_rules(const struct legacy_table *table) {
    struct chain *chain = NULL;
    int r = 0;
    for (size_t at = 0; r == 0 && at < table->info.size; at += entry_at(table, at)->next_offset) {
        struct rule rule = {0};
        chain = table->starts[at / ENTRY_STEP] ? table->starts[at / ENTRY_STEP] : chain;
        read_tests(table, entry_at(table, at), &rule);
        read_verdict(table, entry_at(table, at), &rule);
        r = chain ? firewall_add_rule(chain, &rule) : 0;
    }
    return r;
}

static int read_table(struct firewall *firewall, struct legacy_table *table) {
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    socklen_t size = sizeof(table->info);
    if (getsockopt(fd, IPPROTO_IP, IPT_SO_GET_INFO, &table->info, &size) < 0)
        return -errno;
    size = (socklen_t)sizeof(*table->entries) + table->info.size;
    AUTO_FREE struct ipt_get_entries *entries = table->entries = calloc(1, size);
    AUTO_FREE struct chain **starts = table->starts = calloc(size / ENTRY_STEP + 1, sizeof(void *));
    if (!entries || !starts)
        return -ENOMEM;
    memcpy(entries->name, table->info.name, sizeof(entries->name));
    entries->size = table->info.size;
    if (getsockopt(fd, IPPROTO_IP, IPT_SO_GET_ENTRIES, entries, &size) < 0)
        return -errno;
    const int r = add_chains(firewall, table);
    return r < 0 ? r : add_rules(table);
}

int firewall_read_legacy(struct firewall *firewall, const struct links *links) {
    FILE *names = fopen(TABLES_FILE, "re");
    struct legacy_table table = {links};
    int r = names || errno == ENOENT ? 0 : -errno;
    while (names && r == 0 && fscanf(names, "%31s", table.info.name) == 1)
        r = read_table(firewall, &table);
    if (names)
        fclose(names);
    return r;
}

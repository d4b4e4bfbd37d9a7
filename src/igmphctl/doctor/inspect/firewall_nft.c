/* Reads the tables, chains and rules of nftables. */
#include "igmphctl/doctor/inspect/firewall_rules.h"
#include "lib/linux/netlink.h"

#include <libnftnl/chain.h>
#include <libnftnl/expr.h>
#include <libnftnl/rule.h>
#include <libnftnl/table.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

enum {
    INET_INGRESS = 5, /* these three are missing from older headers */
    NETDEV_EGRESS = 1,
    TABLE_HAS_OWNER = 2,
};

struct nft_dump {
    struct firewall *firewall;
    const struct links *links;
};

struct chain_key {
    enum chain_family family;
    const char *table, *name;
};

/* A rule loads a field, perhaps masks it, and then compares it. */
struct translation {
    const struct nft_dump *dump;
    struct chain_key key;
    struct rule rule;
    bool is_loaded, is_link_name;
    enum rule_field field;
    unsigned shift; /* a short load has only the top bytes of an address */
    uint32_t mask;
};

/* Returns false for a family that IPv4 does not pass. */
static bool read_family(uint32_t number, enum chain_family *family) {
    *family = number == NFPROTO_IPV4     ? FAMILY_IP
              : number == NFPROTO_INET   ? FAMILY_INET
              : number == NFPROTO_BRIDGE ? FAMILY_BRIDGE
                                         : FAMILY_NETDEV;
    return *family != FAMILY_NETDEV || number == NFPROTO_NETDEV;
}

static int compare_to_chain(const void *wanted, const void *item) {
    const struct chain_key *key = wanted;
    const struct chain *chain = *(const struct chain *const *)item;
    if (key->family != chain->family)
        return COMPARE(key->family, chain->family);
    const int by_table = strcmp(key->table, chain->table);
    return by_table != 0 ? by_table : strcmp(key->name, chain->name);
}

static int compare_chains(const void *a, const void *b) {
    const struct chain *chain = *(const struct chain *const *)a;
    return compare_to_chain(&(struct chain_key){chain->family, chain->table, chain->name}, b);
}

static struct chain *find_chain(const struct firewall *firewall, struct chain_key key) {
    struct chain **found = key.table && key.name ? bsearch(&key, firewall->chains, firewall->count,
                                                           sizeof(void *), compare_to_chain)
                                                 : NULL;
    return found ? *found : NULL;
}

static int read_devices(const struct nftnl_chain *from, const struct links *links,
                        struct chain *chain) {
    uint32_t unused;
    const char *const only[] = {nftnl_chain_get_str(from, NFTNL_CHAIN_DEV), NULL};
    const char *const *names = nftnl_chain_get_data(from, NFTNL_CHAIN_DEVICES, &unused);
    int *next = chain->links = calloc(links->count + 1, sizeof(*chain->links));
    for (names = names ? names : only; next && *names && next < chain->links + links->count;
         names++) {
        const struct link *link = links_by_name(links, *names);
        if (link)
            *next++ = link->index;
    }
    return next ? 0 : -ENOMEM;
}

static int add_chain(const struct nft_dump *dump, const struct nftnl_chain *from) {
    const char *table = nftnl_chain_get_str(from, NFTNL_CHAIN_TABLE);
    const char *name = nftnl_chain_get_str(from, NFTNL_CHAIN_NAME);
    enum chain_family family;
    if (!table || !name || !read_family(nftnl_chain_get_u32(from, NFTNL_CHAIN_FAMILY), &family) ||
        strncmp(table, IGMPHD_NFT_PREFIX, strlen(IGMPHD_NFT_PREFIX)) == 0)
        return 0;
    struct chain *chain = firewall_add_chain(dump->firewall, family, table, name);
    if (!chain || !nftnl_chain_is_set(from, NFTNL_CHAIN_HOOKNUM))
        return chain ? 0 : -ENOMEM;
    const uint32_t hook = nftnl_chain_get_u32(from, NFTNL_CHAIN_HOOKNUM);
    chain->drops_by_policy = nftnl_chain_is_set(from, NFTNL_CHAIN_POLICY) &&
                             nftnl_chain_get_u32(from, NFTNL_CHAIN_POLICY) == NF_DROP;
    if (family != FAMILY_NETDEV && hook != INET_INGRESS) {
        chain->hook = hook < HOOK_INGRESS ? (enum hook)hook : HOOK_NONE;
        return 0;
    }
    chain->hook = hook == NETDEV_EGRESS ? HOOK_EGRESS : HOOK_INGRESS;
    return read_devices(from, dump->links, chain);
}

static int on_chain(struct nlmsghdr *header, void *dump) {
    struct nftnl_chain *chain = nftnl_chain_alloc();
    if (!chain)
        return -ENOMEM;
    const int r = nftnl_chain_nlmsg_parse(header, chain) == 0 ? add_chain(dump, chain) : 0;
    nftnl_chain_free(chain);
    return r;
}

static void apply_flags(const struct firewall *firewall, const struct nftnl_table *table) {
    const uint32_t flags = nftnl_table_get_u32(table, NFTNL_TABLE_FLAGS);
    struct chain_key key = {.table = nftnl_table_get_str(table, NFTNL_TABLE_NAME), .name = ""};
    if (!key.table || !read_family(nftnl_table_get_u32(table, NFTNL_TABLE_FAMILY), &key.family))
        return;
    for (size_t i = util_lower_bound(&key, firewall->chains, firewall->count, sizeof(void *),
                                     compare_to_chain);
         i < firewall->count; i++) {
        struct chain *chain = firewall->chains[i];
        if (chain->family != key.family || strcmp(chain->table, key.table) != 0)
            break;
        chain->tool = flags & TABLE_HAS_OWNER ? TOOL_OTHER : TOOL_NONE;
        chain->hook = flags & NFT_TABLE_F_DORMANT ? HOOK_NONE : chain->hook;
    }
}

static int on_table(struct nlmsghdr *header, void *context) {
    const struct nft_dump *dump = context;
    struct nftnl_table *table = nftnl_table_alloc();
    if (!table)
        return -ENOMEM;
    if (nftnl_table_nlmsg_parse(header, table) == 0)
        apply_flags(dump->firewall, table);
    nftnl_table_free(table);
    return 0;
}

static void load(struct translation *to, enum rule_field field, uint32_t missing_bytes) {
    to->is_loaded = true;
    to->field = field;
    to->shift = 8 * missing_bytes;
    to->mask = UINT32_MAX << to->shift;
}

static void read_payload(struct translation *to, const struct nftnl_expr *expression) {
    const uint32_t base = nftnl_expr_get_u32(expression, NFTNL_EXPR_PAYLOAD_BASE);
    const uint32_t offset = nftnl_expr_get_u32(expression, NFTNL_EXPR_PAYLOAD_OFFSET);
    const uint32_t size = nftnl_expr_get_u32(expression, NFTNL_EXPR_PAYLOAD_LEN);
    if (nftnl_expr_is_set(expression, NFTNL_EXPR_PAYLOAD_SREG)) {
        to->dump->firewall->rewrites_ttl |= base == NFT_PAYLOAD_NETWORK_HEADER && offset == 8;
        return;
    }
    to->dump->firewall->tests_ttl |= base == NFT_PAYLOAD_NETWORK_HEADER && offset == 8;
    if (base == NFT_PAYLOAD_NETWORK_HEADER && offset == 9 && size == 1)
        load(to, RULE_PROTOCOL, 0);
    if (base == NFT_PAYLOAD_NETWORK_HEADER && (offset == 12 || offset == 16) && size - 1 < 4)
        load(to, offset == 12 ? RULE_SOURCE : RULE_DESTINATION, 4 - size);
    if (base == NFT_PAYLOAD_TRANSPORT_HEADER && offset == 2 && size == 2)
        load(to, RULE_PORT, 0);
}

static void read_meta(struct translation *to, const struct nftnl_expr *expression) {
    const uint32_t key = nftnl_expr_get_u32(expression, NFTNL_EXPR_META_KEY);
    to->is_link_name = key == NFT_META_IIFNAME;
    if (key == NFT_META_NFPROTO || key == NFT_META_L4PROTO)
        load(to, key == NFT_META_NFPROTO ? RULE_FAMILY : RULE_PROTOCOL, 0);
    if (key == NFT_META_PROTOCOL)
        load(to, RULE_ETHERTYPE, 0);
    if (key == NFT_META_IIF || key == NFT_META_IIFNAME)
        load(to, RULE_LINK, 0);
}

/* Reads a constant as a value of the loaded field. A name without its end is a pattern. */
static bool read_value(const struct translation *to, const struct nftnl_expr *expression,
                       uint16_t attribute, uint32_t *value) {
    uint32_t size = 0;
    const uint8_t *bytes = nftnl_expr_get(expression, attribute, &size);
    *value = 0;
    if (!to->is_loaded || !bytes)
        return false;
    if (to->field == RULE_LINK && to->is_link_name) {
        const bool is_whole = memchr(bytes, '\0', size);
        const struct link *link =
            is_whole ? links_by_name(to->dump->links, (const char *)bytes) : NULL;
        *value = link ? (uint32_t)link->index : 0;
        return is_whole;
    }
    if (size > sizeof(*value))
        return false;
    for (uint32_t i = 0; i < size; i++)
        *value = *value << 8 | bytes[i];
    *value = to->field == RULE_LINK ? htonl(*value) : *value << to->shift;
    return true;
}

static void read_bitwise(struct translation *to, const struct nftnl_expr *expression) {
    uint32_t mask;
    uint32_t flipped;
    to->is_loaded = read_value(to, expression, NFTNL_EXPR_BITWISE_MASK, &mask) &&
                    read_value(to, expression, NFTNL_EXPR_BITWISE_XOR, &flipped) && flipped == 0 &&
                    to->field != RULE_LINK;
    to->mask &= mask;
}

static bool read_comparison(struct translation *to, const struct nftnl_expr *expression) {
    const uint32_t op = nftnl_expr_get_u32(expression, NFTNL_EXPR_CMP_OP);
    uint32_t value;
    if (!read_value(to, expression, NFTNL_EXPR_CMP_DATA, &value))
        return false;
    const bool is_up_to = op == NFT_CMP_LTE || op == NFT_CMP_GT;
    const bool is_from = op == NFT_CMP_GTE || op == NFT_CMP_LT;
    firewall_add_test(
        &to->rule,
        (struct rule_test){to->field, to->mask, is_up_to ? 0 : value, is_from ? UINT32_MAX : value,
                           op == NFT_CMP_NEQ || op == NFT_CMP_GT || op == NFT_CMP_LT});
    return true;
}

static bool read_range(struct translation *to, const struct nftnl_expr *expression) {
    struct rule_test test = {to->field, to->mask,
                             .is_negated = nftnl_expr_get_u32(expression, NFTNL_EXPR_RANGE_OP) ==
                                           NFT_RANGE_NEQ};
    if (!read_value(to, expression, NFTNL_EXPR_RANGE_FROM_DATA, &test.low) ||
        !read_value(to, expression, NFTNL_EXPR_RANGE_TO_DATA, &test.high))
        return false;
    firewall_add_test(&to->rule, test);
    return true;
}

static void read_verdict(struct translation *to, const struct nftnl_expr *expression) {
    const int32_t code = (int32_t)nftnl_expr_get_u32(expression, NFTNL_EXPR_IMM_VERDICT);
    struct chain_key key = to->key;
    to->rule.verdict = code == NF_ACCEPT                           ? VERDICT_ACCEPT
                       : code == NFT_RETURN                        ? VERDICT_RETURN
                       : code == NFT_CONTINUE || code == NFT_BREAK ? VERDICT_CONTINUE
                                                                   : VERDICT_DROP;
    key.name = nftnl_expr_get_str(expression, NFTNL_EXPR_IMM_CHAIN);
    if ((code == NFT_JUMP || code == NFT_GOTO) &&
        (to->rule.target = find_chain(to->dump->firewall, key)))
        to->rule.verdict = code == NFT_JUMP ? VERDICT_JUMP : VERDICT_GOTO;
}

/* A map of verdicts is not read, so it may drop. */
static bool takes_packet(const struct nftnl_expr *expression, const char *kind) {
    if (strcmp(kind, "lookup") == 0)
        return nftnl_expr_is_set(expression, NFTNL_EXPR_LOOKUP_DREG) &&
               nftnl_expr_get_u32(expression, NFTNL_EXPR_LOOKUP_DREG) == NFT_REG_VERDICT;
    if (strcmp(kind, "target") != 0)
        return strcmp(kind, "reject") == 0 || strcmp(kind, "queue") == 0 ||
               strcmp(kind, "fwd") == 0;
    const char *target = nftnl_expr_get_str(expression, NFTNL_EXPR_TG_NAME);
    return target && firewall_target_takes_packet(target);
}

static int on_expression(struct nftnl_expr *expression, void *context) {
    struct translation *to = context;
    const char *kind = nftnl_expr_get_str(expression, NFTNL_EXPR_NAME);
    if (strcmp(kind, "cmp") == 0) {
        to->rule.is_uncertain |= !read_comparison(to, expression);
    } else if (strcmp(kind, "range") == 0) {
        to->rule.is_uncertain |= !read_range(to, expression);
    } else if (strcmp(kind, "bitwise") == 0) {
        read_bitwise(to, expression);
    } else if (strcmp(kind, "counter") != 0 && strcmp(kind, "log") != 0) {
        to->is_loaded = false;
        if (strcmp(kind, "payload") == 0)
            read_payload(to, expression);
        else if (strcmp(kind, "meta") == 0)
            read_meta(to, expression);
        else if (strcmp(kind, "immediate") == 0 &&
                 nftnl_expr_is_set(expression, NFTNL_EXPR_IMM_VERDICT))
            read_verdict(to, expression);
        else if (takes_packet(expression, kind))
            to->rule.verdict = VERDICT_DROP;
        else
            to->rule.is_uncertain = true;
    }
    return 0;
}

static int add_rule(const struct nft_dump *dump, struct nftnl_rule *rule) {
    struct translation to = {dump,
                             {.table = nftnl_rule_get_str(rule, NFTNL_RULE_TABLE),
                              .name = nftnl_rule_get_str(rule, NFTNL_RULE_CHAIN)}};
    struct chain *chain = read_family(nftnl_rule_get_u32(rule, NFTNL_RULE_FAMILY), &to.key.family)
                              ? find_chain(dump->firewall, to.key)
                              : NULL;
    if (!chain)
        return 0;
    nftnl_expr_foreach(rule, on_expression, &to);
    return firewall_add_rule(chain, &to.rule);
}

/* libnftnl refuses a rule with an expression that is newer than itself. Such a rule may drop. */
static int add_unread_rule(const struct nft_dump *dump, struct nlmsghdr *header) {
    const struct nfgenmsg *about = nlmsg_data(header);
    const struct nlattr *table = nlmsg_find_attr(header, sizeof(*about), NFTA_RULE_TABLE);
    const struct nlattr *name = nlmsg_find_attr(header, sizeof(*about), NFTA_RULE_CHAIN);
    struct chain_key key = {.table = table ? nla_data(table) : NULL,
                            .name = name ? nla_data(name) : NULL};
    struct chain *chain =
        read_family(about->nfgen_family, &key.family) ? find_chain(dump->firewall, key) : NULL;
    return chain ? firewall_add_rule(chain, &(struct rule){.verdict = VERDICT_DROP}) : 0;
}

static int on_rule(struct nlmsghdr *header, void *dump) {
    struct nftnl_rule *rule = nftnl_rule_alloc();
    if (!rule)
        return -ENOMEM;
    const int r = nftnl_rule_nlmsg_parse(header, rule) == 0 ? add_rule(dump, rule)
                                                            : add_unread_rule(dump, header);
    nftnl_rule_free(rule);
    return r;
}

static int dump_objects(struct nl_sock *kernel, int type, netlink_handler *handler,
                        struct nft_dump *dump) {
    struct nfgenmsg header = {.nfgen_family = NFPROTO_UNSPEC, .version = NFNETLINK_V0};
    return netlink_ask(
        kernel,
        netlink_request(NFNL_SUBSYS_NFTABLES << 8 | type, NLM_F_DUMP, &header, sizeof(header)),
        handler, dump);
}

int firewall_read_nft(struct firewall *firewall, const struct links *links) {
    struct nft_dump dump = {firewall, links};
    struct nl_sock *kernel = NULL;
    int r = netlink_open(&kernel, NETLINK_NETFILTER);
    if (r == 0)
        r = dump_objects(kernel, NFT_MSG_GETCHAIN, on_chain, &dump);
    if (r == 0 && firewall->count > 0) {
        qsort(firewall->chains, firewall->count, sizeof(void *), compare_chains);
        r = dump_objects(kernel, NFT_MSG_GETTABLE, on_table, &dump);
    }
    if (r == 0 && firewall->count > 0)
        r = dump_objects(kernel, NFT_MSG_GETRULE, on_rule, &dump);
    nl_socket_free(kernel);
    /* These two come from a kernel without nftables. */
    return firewall->count == 0 && (r == -EPROTONOSUPPORT || r == -EINVAL) ? 0 : r;
}

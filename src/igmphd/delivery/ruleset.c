#include "igmphd/delivery/ruleset.h"

#include "igmphd/delivery/nft_batch.h"
#include "lib/igmp/frame.h"
#include "lib/linux/netlink.h"

#include <libnftnl/expr.h>
#include <libnftnl/set.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#define DIVERTING_CHAIN "output"
#define HEARTBEAT_CHAIN "heartbeat"
#define NO_LINKS_INDEX 0x40000000U

enum {
    AFTER_FIREWALLS = 400,   /* so that what the administrator's rules drop stays dropped */
    BEFORE_FIREWALLS = -500, /* so that they neither see nor drop a heartbeat */
    TYPE_INET_PROTO = 12,
    TYPE_IFACE_INDEX = 20,
};

static const struct nft_set diverted = {"diverted", TYPE_IFACE_INDEX, sizeof(uint32_t)};
/* Its one element is the protocol number of IGMP, which is a key that every packet here has. */
static const struct nft_set alive = {"alive", TYPE_INET_PROTO, 1, 30000};
/* Version 0.2 kept the links in this set, and each of them expired. */
static const struct nft_set old_links = {"links"};

struct table_name {
    char text[NFT_BATCH_NAME_SIZE];
};

static struct table_name table_name(uint16_t log_group) {
    struct table_name name;
    snprintf(name.text, sizeof(name.text), IGMPHD_NFT_PREFIX "%u ", log_group);
    return name;
}

static void load_meta(struct nft_batch *batch, uint32_t key) {
    nft_batch_step(
        batch,
        (struct nft_step){"meta", {{NFTNL_EXPR_META_KEY, key}, {NFTNL_EXPR_META_DREG, NFT_REG_1}}});
}

static void match_meta(struct nft_batch *batch, uint32_t key, uint32_t test, const void *value,
                       uint32_t size) {
    load_meta(batch, key);
    struct nftnl_expr *comparison = nft_batch_step(
        batch,
        (struct nft_step){"cmp", {{NFTNL_EXPR_CMP_SREG, NFT_REG_1}, {NFTNL_EXPR_CMP_OP, test}}});
    if (comparison)
        nftnl_expr_set(comparison, NFTNL_EXPR_CMP_DATA, value, size);
}

static void match_igmp(struct nft_batch *batch) {
    match_meta(batch, NFT_META_L4PROTO, NFT_CMP_EQ, &(uint8_t){IP_PROTOCOL_IGMP}, 1);
}

static void look_up(struct nft_batch *batch, const struct nft_set *set) {
    struct nftnl_expr *lookup =
        nft_batch_step(batch, (struct nft_step){"lookup", {{NFTNL_EXPR_LOOKUP_SREG, NFT_REG_1}}});
    if (lookup)
        nftnl_expr_set_str(lookup, NFTNL_EXPR_LOOKUP_SET, set->name);
}

static void add_heartbeat_rule(struct nft_batch *batch, uint16_t log_group) {
    match_igmp(batch);
    match_meta(batch, NFT_META_MARK, NFT_CMP_EQ, &(uint32_t){ruleset_heartbeat_mark(log_group)},
               sizeof(uint32_t));
    load_meta(batch, NFT_META_L4PROTO);
    struct nftnl_expr *update =
        nft_batch_step(batch, (struct nft_step){"dynset",
                                                {{NFTNL_EXPR_DYNSET_SREG_KEY, NFT_REG_1},
                                                 {NFTNL_EXPR_DYNSET_OP, NFT_DYNSET_OP_UPDATE}}});
    if (update)
        nftnl_expr_set_str(update, NFTNL_EXPR_DYNSET_SET_NAME, alive.name);
    nft_batch_rule(batch, HEARTBEAT_CHAIN, NF_DROP);
}

/* Only a packet that came from a socket has an owner, and the kernel's own IGMP does not. */
static void add_rule_for_programs(struct nft_batch *batch) {
    match_igmp(batch);
    match_meta(batch, NFT_META_SKUID, NFT_CMP_NEQ, &(uint32_t){UINT32_MAX}, sizeof(uint32_t));
    nft_batch_rule(batch, DIVERTING_CHAIN, NF_ACCEPT);
}

static void add_diverting_rule(struct nft_batch *batch, uint16_t log_group) {
    match_igmp(batch);
    load_meta(batch, NFT_META_L4PROTO);
    look_up(batch, &alive);
    load_meta(batch, NFT_META_OIF);
    nft_batch_step(batch, (struct nft_step){"bitwise",
                                            {{NFTNL_EXPR_BITWISE_SREG, NFT_REG_1},
                                             {NFTNL_EXPR_BITWISE_DREG, NFT_REG_1},
                                             {NFTNL_EXPR_BITWISE_LEN, sizeof(uint32_t)},
                                             {NFTNL_EXPR_BITWISE_MASK, ~NO_LINKS_INDEX},
                                             {NFTNL_EXPR_BITWISE_XOR, NO_LINKS_INDEX}}});
    look_up(batch, &diverted);
    struct nftnl_expr *log = nft_batch_step(batch, (struct nft_step){.kind = "log"});
    if (log)
        nftnl_expr_set_u16(log, NFTNL_EXPR_LOG_GROUP, log_group);
    nft_batch_rule(batch, DIVERTING_CHAIN, NF_DROP);
}

static void add_links(struct nft_batch *batch, const int *links, size_t count) {
    AUTO_FREE uint32_t *keys = util_array(count, sizeof(*keys));
    batch->out_of_memory |= !keys;
    for (size_t i = 0; keys && i < count; i++)
        keys[i] = (uint32_t)links[i] | NO_LINKS_INDEX;
    nft_batch_elements(batch, &diverted, keys, keys ? count : 0);
}

int ruleset_write(struct nl_sock *owner, uint16_t log_group, const int *links, size_t count) {
    struct nft_batch batch;
    if (!nft_batch_begin(&batch, table_name(log_group).text, count))
        return -ENOMEM;
    nft_batch_table(&batch, true);
    nft_batch_chain(&batch, HEARTBEAT_CHAIN, BEFORE_FIREWALLS);
    nft_batch_chain(&batch, DIVERTING_CHAIN, AFTER_FIREWALLS);
    nft_batch_set(&batch, &alive, true);
    nft_batch_elements(&batch, &alive, &(uint8_t){IP_PROTOCOL_IGMP}, 1);
    nft_batch_set(&batch, &diverted, true);
    add_links(&batch, links, count);
    add_heartbeat_rule(&batch, log_group);
    add_rule_for_programs(&batch);
    add_diverting_rule(&batch, log_group);
    return nft_batch_send(&batch, owner);
}

int ruleset_add_link(struct nl_sock *owner, uint16_t log_group, int index) {
    struct nft_batch batch;
    if (!nft_batch_begin(&batch, table_name(log_group).text, 1))
        return -ENOMEM;
    add_links(&batch, &index, 1);
    return nft_batch_send(&batch, owner);
}

void ruleset_delete_old_set(struct nl_sock *owner, uint16_t log_group) {
    struct nft_batch batch;
    if (!nft_batch_begin(&batch, table_name(log_group).text, 0))
        return;
    nft_batch_set(&batch, &old_links, false);
    nft_batch_send(&batch, owner);
}

int ruleset_delete(struct nl_sock *owner, uint16_t log_group) {
    struct nft_batch batch;
    if (!nft_batch_begin(&batch, table_name(log_group).text, 0))
        return -ENOMEM;
    nft_batch_table(&batch, false);
    return nft_batch_send(&batch, owner);
}

static struct nl_msg *dump_request(int type) {
    struct nfgenmsg header = {.nfgen_family = NFPROTO_IPV4};
    return netlink_request(NFNL_SUBSYS_NFTABLES << 8 | type, NLM_F_DUMP, &header, sizeof(header));
}

struct table_search {
    uint32_t owner, log_group;
};

static int on_dumped_table(struct nlmsghdr *header, void *context) {
    struct table_search *search = context;
    const struct nlattr *owner = nlmsg_find_attr(header, sizeof(struct nfgenmsg), NFTA_TABLE_OWNER);
    const struct nlattr *name = nlmsg_find_attr(header, sizeof(struct nfgenmsg), NFTA_TABLE_NAME);
    if (owner && name && ntohl(nla_get_u32(owner)) == search->owner &&
        strncmp(nla_get_string(name), IGMPHD_NFT_PREFIX, strlen(IGMPHD_NFT_PREFIX)) == 0)
        search->log_group =
            (uint32_t)strtoul(nla_get_string(name) + strlen(IGMPHD_NFT_PREFIX), NULL, 10);
    return 0;
}

uint16_t ruleset_find_own(struct nl_sock *owner) {
    struct table_search search = {nl_socket_get_local_port(owner), 0};
    netlink_ask(owner, dump_request(NFT_MSG_GETTABLE), on_dumped_table, &search);
    return (uint16_t)search.log_group;
}

struct diverted_links {
    ruleset_link_handler *handler;
    void *context;
};

static int on_element(struct nftnl_set_elem *element, void *context) {
    const struct diverted_links *links = context;
    const uint32_t key = nftnl_set_elem_get_u32(element, NFTNL_SET_ELEM_KEY);
    return links->handler(links->context, (int)(key & ~NO_LINKS_INDEX));
}

static int on_dumped_elements(struct nlmsghdr *header, void *links) {
    struct nftnl_set *set = nftnl_set_alloc();
    if (set && nftnl_set_elems_nlmsg_parse(header, set) == 0)
        nftnl_set_elem_foreach(set, on_element, links);
    if (set)
        nftnl_set_free(set);
    return 0;
}

static int list_set(struct nl_sock *owner, uint16_t log_group, const struct nft_set *set,
                    struct diverted_links *links) {
    struct nl_msg *request = dump_request(NFT_MSG_GETSETELEM);
    if (request) { /* both fit in any message */
        nla_put_string(request, NFTA_SET_ELEM_LIST_TABLE, table_name(log_group).text);
        nla_put_string(request, NFTA_SET_ELEM_LIST_SET, set->name);
    }
    return netlink_ask(owner, request, on_dumped_elements, links);
}

bool ruleset_list_links(struct nl_sock *owner, uint16_t log_group, ruleset_link_handler *handler,
                        void *context) {
    struct diverted_links links = {handler, context};
    list_set(owner, log_group, &diverted, &links);
    return list_set(owner, log_group, &old_links, &links) == 0;
}

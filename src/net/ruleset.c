#include "net/ruleset.h"

#include "net/netlink.h"

#include <errno.h>
#include <libnftnl/chain.h>
#include <libnftnl/common.h>
#include <libnftnl/expr.h>
#include <libnftnl/rule.h>
#include <libnftnl/set.h>
#include <libnftnl/table.h>
#include <libnftnl/udata.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <stdio.h>

#define CHAIN "output"
#define SET "links"

enum {
    AFTER_FIREWALLS = 400, /* so that what the administrator's rules drop stays dropped */
    TYPE_IFACE_INDEX = 20, /* these two let nft(8) print the set's elements as names */
    HOST_BYTE_ORDER = 1,
};

/* One transaction. Every message in it is of a fixed, small size. */
struct batch {
    _Alignas(struct nlmsghdr) char bytes[2048];
    struct nlmsghdr *last;
    size_t used;
    char table[16];
    bool out_of_memory;
};

static char *batch_end(struct batch *batch) {
    batch->used += batch->last ? NLMSG_ALIGN(batch->last->nlmsg_len) : 0;
    return batch->bytes + batch->used;
}

static void batch_begin(struct batch *batch, uint16_t log_group) {
    *batch = (struct batch){0};
    snprintf(batch->table, sizeof(batch->table), "igmphd_%u", log_group);
    batch->last = nftnl_batch_begin(batch->bytes, 0);
}

static struct nlmsghdr *batch_add(struct batch *batch, uint16_t type) {
    const uint16_t flags = type == NFT_MSG_DELSETELEM ? 0 : NLM_F_CREATE;
    batch->last = nftnl_nlmsg_build_hdr(batch_end(batch), type, NFPROTO_IPV4, flags, 0);
    return batch->last;
}

static bool batch_has(struct batch *batch, const void *object) {
    batch->out_of_memory |= !object;
    return object != NULL;
}

/* No acknowledgement is asked for, so silence is success. */
static int batch_send(struct batch *batch, struct nl_sock *owner) {
    if (batch->out_of_memory)
        return -ENOMEM;
    batch->last = nftnl_batch_end(batch_end(batch), 0);
    const size_t length = (size_t)(batch_end(batch) - batch->bytes);
    if (send(nl_socket_get_fd(owner), batch->bytes, length, 0) < 0)
        return -errno;
    const int r = netlink_read(owner, NULL, NULL);
    netlink_discard(owner);
    return r == -EAGAIN ? 0 : MIN(r, 0);
}

static void add_table(struct batch *batch) {
    struct nftnl_table *table = nftnl_table_alloc();
    if (!batch_has(batch, table))
        return;
    nftnl_table_set_str(table, NFTNL_TABLE_NAME, batch->table);
    nftnl_table_set_u32(table, NFTNL_TABLE_FLAGS, NFT_TABLE_F_OWNER);
    nftnl_table_nlmsg_build_payload(batch_add(batch, NFT_MSG_NEWTABLE), table);
    nftnl_table_free(table);
}

static void add_chain(struct batch *batch) {
    struct nftnl_chain *chain = nftnl_chain_alloc();
    if (!batch_has(batch, chain))
        return;
    nftnl_chain_set_str(chain, NFTNL_CHAIN_TABLE, batch->table);
    nftnl_chain_set_str(chain, NFTNL_CHAIN_NAME, CHAIN);
    nftnl_chain_set_str(chain, NFTNL_CHAIN_TYPE, "filter");
    nftnl_chain_set_u32(chain, NFTNL_CHAIN_HOOKNUM, NF_INET_LOCAL_OUT);
    nftnl_chain_set_s32(chain, NFTNL_CHAIN_PRIO, AFTER_FIREWALLS);
    nftnl_chain_nlmsg_build_payload(batch_add(batch, NFT_MSG_NEWCHAIN), chain);
    nftnl_chain_free(chain);
}

static struct nftnl_set *new_set(struct batch *batch) {
    struct nftnl_set *set = nftnl_set_alloc();
    if (batch_has(batch, set)) {
        nftnl_set_set_str(set, NFTNL_SET_TABLE, batch->table);
        nftnl_set_set_str(set, NFTNL_SET_NAME, SET);
    }
    return set;
}

static void add_set(struct batch *batch) {
    struct nftnl_set *set = new_set(batch);
    if (!set)
        return;
    nftnl_set_set_u32(set, NFTNL_SET_ID, 1);
    nftnl_set_set_u32(set, NFTNL_SET_KEY_TYPE, TYPE_IFACE_INDEX);
    nftnl_set_set_u32(set, NFTNL_SET_KEY_LEN, sizeof(uint32_t));
    struct nftnl_udata_buf *hints = nftnl_udata_buf_alloc(16);
    if (batch_has(batch, hints)) {
        nftnl_udata_put_u32(hints, NFTNL_UDATA_SET_KEYBYTEORDER, HOST_BYTE_ORDER);
        nftnl_set_set_data(set, NFTNL_SET_USERDATA, nftnl_udata_buf_data(hints),
                           nftnl_udata_buf_len(hints));
        nftnl_udata_buf_free(hints);
    }
    nftnl_set_nlmsg_build_payload(batch_add(batch, NFT_MSG_NEWSET), set);
    nftnl_set_free(set);
}

enum {
    LOAD_PROTOCOL,
    IS_IGMP,
    LOAD_LINK,
    IS_DIVERTED,
    LOG,
    DROP,
    EXPRESSIONS,
};

static void fill_expressions(struct nftnl_expr *const step[EXPRESSIONS], uint16_t log_group) {
    nftnl_expr_set_u32(step[LOAD_PROTOCOL], NFTNL_EXPR_PAYLOAD_BASE, NFT_PAYLOAD_NETWORK_HEADER);
    nftnl_expr_set_u32(step[LOAD_PROTOCOL], NFTNL_EXPR_PAYLOAD_OFFSET, 9);
    nftnl_expr_set_u32(step[LOAD_PROTOCOL], NFTNL_EXPR_PAYLOAD_LEN, 1);
    nftnl_expr_set_u32(step[LOAD_PROTOCOL], NFTNL_EXPR_PAYLOAD_DREG, NFT_REG_1);
    nftnl_expr_set_u32(step[IS_IGMP], NFTNL_EXPR_CMP_SREG, NFT_REG_1);
    nftnl_expr_set_u32(step[IS_IGMP], NFTNL_EXPR_CMP_OP, NFT_CMP_EQ);
    nftnl_expr_set_u8(step[IS_IGMP], NFTNL_EXPR_CMP_DATA, IPPROTO_IGMP);
    nftnl_expr_set_u32(step[LOAD_LINK], NFTNL_EXPR_META_KEY, NFT_META_OIF);
    nftnl_expr_set_u32(step[LOAD_LINK], NFTNL_EXPR_META_DREG, NFT_REG_1);
    nftnl_expr_set_u32(step[IS_DIVERTED], NFTNL_EXPR_LOOKUP_SREG, NFT_REG_1);
    nftnl_expr_set_str(step[IS_DIVERTED], NFTNL_EXPR_LOOKUP_SET, SET);
    nftnl_expr_set_u16(step[LOG], NFTNL_EXPR_LOG_GROUP, log_group);
    nftnl_expr_set_u32(step[DROP], NFTNL_EXPR_IMM_DREG, NFT_REG_VERDICT);
    nftnl_expr_set_u32(step[DROP], NFTNL_EXPR_IMM_VERDICT, NF_DROP);
}

static void add_rule(struct batch *batch, uint16_t log_group) {
    static const char *const kinds[EXPRESSIONS] = {"payload", "cmp", "meta",
                                                   "lookup",  "log", "immediate"};
    struct nftnl_expr *step[EXPRESSIONS];
    struct nftnl_rule *rule = nftnl_rule_alloc();
    if (!batch_has(batch, rule))
        return;
    for (size_t i = 0; i < EXPRESSIONS; i++) {
        step[i] = nftnl_expr_alloc(kinds[i]);
        if (batch_has(batch, step[i]))
            nftnl_rule_add_expr(rule, step[i]);
    }
    if (!batch->out_of_memory) {
        fill_expressions(step, log_group);
        nftnl_rule_set_str(rule, NFTNL_RULE_TABLE, batch->table);
        nftnl_rule_set_str(rule, NFTNL_RULE_CHAIN, CHAIN);
        nftnl_rule_nlmsg_build_payload(batch_add(batch, NFT_MSG_NEWRULE), rule);
    }
    nftnl_rule_free(rule);
}

int ruleset_create(struct nl_sock *owner, uint16_t log_group) {
    struct batch batch;
    batch_begin(&batch, log_group);
    add_table(&batch);
    add_chain(&batch);
    add_set(&batch);
    add_rule(&batch, log_group);
    return batch_send(&batch, owner);
}

int ruleset_set_link(struct nl_sock *owner, uint16_t log_group, int index, bool diverted) {
    struct batch batch;
    batch_begin(&batch, log_group);
    struct nftnl_set *set = new_set(&batch);
    if (!set)
        return -ENOMEM;
    struct nftnl_set_elem *element = nftnl_set_elem_alloc();
    if (batch_has(&batch, element)) {
        nftnl_set_elem_set_u32(element, NFTNL_SET_ELEM_KEY, (uint32_t)index);
        nftnl_set_elem_add(set, element);
        nftnl_set_elems_nlmsg_build_payload(
            batch_add(&batch, diverted ? NFT_MSG_NEWSETELEM : NFT_MSG_DELSETELEM), set);
    }
    nftnl_set_free(set);
    return batch_send(&batch, owner);
}

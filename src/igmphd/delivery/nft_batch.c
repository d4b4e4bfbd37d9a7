#include "igmphd/delivery/nft_batch.h"

#include "lib/linux/netlink.h"

#include <libnftnl/chain.h>
#include <libnftnl/common.h>
#include <libnftnl/expr.h>
#include <libnftnl/rule.h>
#include <libnftnl/set.h>
#include <libnftnl/table.h>
#include <libnftnl/udata.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>

enum {
    HOST_BYTE_ORDER = 1, /* tells nft(8) how to print the keys */
    EXPIRING_SET_SIZE = 16,
    ELEMENTS_PER_MESSAGE = 1024,
    BYTES_PER_ELEMENT = 24, /* with its share of the message's head */
    BATCH_BYTES = 8192,     /* for all but the elements */
};

static char *batch_end(struct nft_batch *batch) {
    batch->used += batch->last ? NLMSG_ALIGN(batch->last->nlmsg_len) : 0;
    return batch->bytes + batch->used;
}

bool nft_batch_begin(struct nft_batch *batch, const char *table, size_t elements) {
    *batch = (struct nft_batch){.bytes = calloc(BATCH_BYTES + elements * BYTES_PER_ELEMENT, 1)};
    if (!batch->bytes)
        return false;
    snprintf(batch->table, sizeof(batch->table), "%s", table);
    batch->last = nftnl_batch_begin(batch->bytes, 0);
    return true;
}

static struct nlmsghdr *add_message(struct nft_batch *batch, uint16_t type) {
    const bool deletes = type == NFT_MSG_DELTABLE || type == NFT_MSG_DELRULE ||
                         type == NFT_MSG_DELSET || type == NFT_MSG_DELSETELEM;
    const uint16_t flags = deletes                   ? 0
                           : type == NFT_MSG_NEWRULE ? NLM_F_CREATE | NLM_F_APPEND
                                                     : NLM_F_CREATE;
    batch->last = nftnl_nlmsg_build_hdr(batch_end(batch), type, NFPROTO_IPV4, flags, 0);
    return batch->last;
}

static bool was_made(struct nft_batch *batch, const void *object) {
    batch->out_of_memory |= !object;
    return object != NULL;
}

/* No acknowledgement is asked for, so silence is success. */
int nft_batch_send(struct nft_batch *batch, struct nl_sock *socket) {
    AUTO_FREE char *bytes = batch->bytes;
    if (batch->out_of_memory)
        return -ENOMEM;
    batch->last = nftnl_batch_end(batch_end(batch), 0);
    const size_t length = (size_t)(batch_end(batch) - bytes);
    if (send(nl_socket_get_fd(socket), bytes, length, 0) < 0)
        return -errno;
    const int r = netlink_read(socket, NULL, NULL);
    netlink_discard(socket);
    return r == -EAGAIN ? 0 : MIN(r, 0);
}

void nft_batch_table(struct nft_batch *batch, bool present) {
    struct nftnl_table *table = nftnl_table_alloc();
    if (!was_made(batch, table))
        return;
    nftnl_table_set_str(table, NFTNL_TABLE_NAME, batch->table);
    nftnl_table_set_u32(table, NFTNL_TABLE_FLAGS, NFT_TABLE_F_OWNER);
    nftnl_table_nlmsg_build_payload(
        add_message(batch, present ? NFT_MSG_NEWTABLE : NFT_MSG_DELTABLE), table);
    nftnl_table_free(table);
}

static bool has_rule(struct nft_batch *batch) {
    if (!batch->rule)
        batch->rule = nftnl_rule_alloc();
    return was_made(batch, batch->rule);
}

static void put_rule(struct nft_batch *batch, uint16_t type, const char *chain) {
    if (!has_rule(batch))
        return;
    nftnl_rule_set_str(batch->rule, NFTNL_RULE_TABLE, batch->table);
    nftnl_rule_set_str(batch->rule, NFTNL_RULE_CHAIN, chain);
    if (!batch->out_of_memory)
        nftnl_rule_nlmsg_build_payload(add_message(batch, type), batch->rule);
    nftnl_rule_free(batch->rule);
    batch->rule = NULL;
}

void nft_batch_chain(struct nft_batch *batch, const char *name, int32_t priority) {
    struct nftnl_chain *chain = nftnl_chain_alloc();
    if (!was_made(batch, chain))
        return;
    nftnl_chain_set_str(chain, NFTNL_CHAIN_TABLE, batch->table);
    nftnl_chain_set_str(chain, NFTNL_CHAIN_NAME, name);
    nftnl_chain_set_str(chain, NFTNL_CHAIN_TYPE, "filter");
    nftnl_chain_set_u32(chain, NFTNL_CHAIN_HOOKNUM, NF_INET_LOCAL_OUT);
    nftnl_chain_set_s32(chain, NFTNL_CHAIN_PRIO, priority);
    nftnl_chain_nlmsg_build_payload(add_message(batch, NFT_MSG_NEWCHAIN), chain);
    nftnl_chain_free(chain);
    put_rule(batch, NFT_MSG_DELRULE, name); /* no rule in particular is all of them */
}

static struct nftnl_set *new_set(struct nft_batch *batch, const char *name) {
    struct nftnl_set *set = nftnl_set_alloc();
    if (was_made(batch, set)) {
        nftnl_set_set_str(set, NFTNL_SET_TABLE, batch->table);
        nftnl_set_set_str(set, NFTNL_SET_NAME, name);
    }
    return set;
}

static void describe_set(struct nft_batch *batch, struct nftnl_set *made,
                         const struct nft_set *set) {
    nftnl_set_set_u32(made, NFTNL_SET_ID, ++batch->sets);
    nftnl_set_set_u32(made, NFTNL_SET_KEY_TYPE, set->key_type);
    nftnl_set_set_u32(made, NFTNL_SET_KEY_LEN, set->key_size);
    if (set->timeout_ms > 0) {
        nftnl_set_set_u32(made, NFTNL_SET_FLAGS, NFT_SET_TIMEOUT | NFT_SET_EVAL);
        nftnl_set_set_u64(made, NFTNL_SET_TIMEOUT, set->timeout_ms);
        nftnl_set_set_u32(made, NFTNL_SET_DESC_SIZE, EXPIRING_SET_SIZE);
    }
    struct nftnl_udata_buf *hints = nftnl_udata_buf_alloc(16);
    if (!was_made(batch, hints))
        return;
    nftnl_udata_put_u32(hints, NFTNL_UDATA_SET_KEYBYTEORDER, HOST_BYTE_ORDER);
    nftnl_set_set_data(made, NFTNL_SET_USERDATA, nftnl_udata_buf_data(hints),
                       nftnl_udata_buf_len(hints));
    nftnl_udata_buf_free(hints);
}

static void put_elements(struct nft_batch *batch, uint16_t type, const struct nft_set *set,
                         const uint8_t *keys, size_t count) {
    struct nftnl_set *made = new_set(batch, set->name);
    if (!made)
        return;
    for (size_t i = 0; i < count; i++) {
        struct nftnl_set_elem *element = nftnl_set_elem_alloc();
        if (!was_made(batch, element))
            break;
        nftnl_set_elem_set(element, NFTNL_SET_ELEM_KEY, keys + i * set->key_size, set->key_size);
        nftnl_set_elem_add(made, element);
    }
    nftnl_set_elems_nlmsg_build_payload(add_message(batch, type), made);
    nftnl_set_free(made);
}

void nft_batch_set(struct nft_batch *batch, const struct nft_set *set, bool present) {
    struct nftnl_set *made = new_set(batch, set->name);
    if (!made)
        return;
    if (present)
        describe_set(batch, made, set);
    nftnl_set_nlmsg_build_payload(add_message(batch, present ? NFT_MSG_NEWSET : NFT_MSG_DELSET),
                                  made);
    nftnl_set_free(made);
    if (present) /* no element in particular is all of them */
        put_elements(batch, NFT_MSG_DELSETELEM, set, NULL, 0);
}

void nft_batch_elements(struct nft_batch *batch, const struct nft_set *set, const void *keys,
                        size_t count) {
    for (size_t done = 0; done < count; done += ELEMENTS_PER_MESSAGE)
        put_elements(batch, NFT_MSG_NEWSETELEM, set, (const uint8_t *)keys + done * set->key_size,
                     MIN(count - done, ELEMENTS_PER_MESSAGE));
}

struct nftnl_expr *nft_batch_step(struct nft_batch *batch, struct nft_step step) {
    struct nftnl_expr *expression = has_rule(batch) ? nftnl_expr_alloc(step.kind) : NULL;
    if (!was_made(batch, expression))
        return NULL;
    for (size_t i = 0; i < ARRAY_LENGTH(step.attributes) && step.attributes[i].name; i++)
        nftnl_expr_set_u32(expression, step.attributes[i].name, step.attributes[i].value);
    nftnl_rule_add_expr(batch->rule, expression);
    return expression;
}

void nft_batch_rule(struct nft_batch *batch, const char *chain, uint32_t verdict) {
    nft_batch_step(batch, (struct nft_step){"immediate",
                                            {{NFTNL_EXPR_IMM_DREG, NFT_REG_VERDICT},
                                             {NFTNL_EXPR_IMM_VERDICT, verdict}}});
    put_rule(batch, NFT_MSG_NEWRULE, chain);
}

/* Builds one nftables transaction on one IPv4 table. Want of memory shows when it is sent. */
#pragma once

#include "lib/base/util.h"

struct nl_sock;
struct nftnl_expr;
struct nftnl_rule;

#define NFT_BATCH_NAME_SIZE 16

struct nft_batch {
    char table[NFT_BATCH_NAME_SIZE];
    char *bytes;
    size_t used;
    struct nlmsghdr *last;
    struct nftnl_rule *rule; /* that is being built */
    uint32_t sets;           /* added so far */
    bool out_of_memory;
};

struct nft_set {
    const char *name;
    uint32_t key_type, key_size; /* the type is nft(8)'s, so that it can print the set */
    uint32_t timeout_ms;         /* if not 0, elements expire, and rules may renew them */
};

/* One expression of a rule: its kind and its 32-bit attributes. */
struct nft_step {
    const char *kind;
    struct {
        uint16_t name;
        uint32_t value;
    } attributes[5];
};

/* Starts a transaction with room for a few rules and for `elements`. False if memory is short. */
bool nft_batch_begin(struct nft_batch *batch, const char *table, size_t elements);

/* Commits the transaction and frees it. */
int nft_batch_send(struct nft_batch *batch, struct nl_sock *socket);

/* Adds the table, which then belongs to the sending socket, or deletes it. */
void nft_batch_table(struct nft_batch *batch, bool present);

/* Adds a chain on the output hook, or empties it if it exists. */
void nft_batch_chain(struct nft_batch *batch, const char *name, int32_t priority);

/* Adds a set or empties it, or deletes it. */
void nft_batch_set(struct nft_batch *batch, const struct nft_set *set, bool present);

/* Adds `count` keys to a set. */
void nft_batch_elements(struct nft_batch *batch, const struct nft_set *set, const void *keys,
                        size_t count);

/* Adds an expression to the rule that is being built. Returns NULL if memory is short. */
struct nftnl_expr *nft_batch_step(struct nft_batch *batch, struct nft_step step);

/* Ends that rule with a verdict, and appends it to a chain. */
void nft_batch_rule(struct nft_batch *batch, const char *chain, uint32_t verdict);

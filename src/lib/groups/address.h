/* IPv4 addresses. Inside the program they are uint32_t in host byte order. */
#pragma once

#include "lib/base/error.h"

#define GROUP_BASE 0xe0000000U            /* 224.0.0.0, never a group (RFC 1112 section 4) */
#define GROUP_ALL_HOSTS 0xe0000001U       /* 224.0.0.1 */
#define GROUP_ALL_ROUTERS 0xe0000002U     /* 224.0.0.2 */
#define GROUP_V3_ROUTERS 0xe0000016U      /* 224.0.0.22 */
#define GROUP_LINK_LOCAL_LAST 0xe00000ffU /* 224.0.0.255; switches flood the groups up to here */
#define GROUP_LAST 0xefffffffU            /* 239.255.255.255 */
#define GROUP_SSM_FIRST 0xe8000000U       /* 232.0.0.0/8, RFC 4607 */
#define GROUP_SSM_LAST 0xe8ffffffU
#define GROUP_MAC_MASK 0x007fffffU /* the bits that reach the Ethernet address (section 6.4) */
#define ADDRESS_TEXT_SIZE 16

struct address_text {
    char text[ADDRESS_TEXT_SIZE];
};

/* True for 224.0.0.0 to 239.255.255.255. */
static inline bool address_is_multicast(uint32_t address) {
    return address >> 28 == 0xe;
}

/* True for an address that can be the source of a stream: a unicast one. */
static inline bool address_is_source(uint32_t address) {
    return address != 0 && address < GROUP_BASE;
}

/* True for a group that routers forward only to those who name a source. */
static inline bool address_is_source_specific(uint32_t group) {
    return group >= GROUP_SSM_FIRST && group <= GROUP_SSM_LAST;
}

/* Compares two addresses, for qsort() and bsearch(). */
static inline int address_compare(const void *a, const void *b) {
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

/* Reads exactly four decimal octets. Refuses leading zeros, which some programs read as octal. */
int address_parse(const char *text, size_t length, uint32_t *address, struct error *error);

/* Writes dotted decimal and a NUL, and returns the length without it. */
size_t address_write(char *out, uint32_t address);

/* Returns dotted decimal, for use as `address_format(a).text` within one expression. */
struct address_text address_format(uint32_t address);

/* Writes the Ethernet address of a group. */
void address_to_mac(uint32_t group, uint8_t mac[6]);

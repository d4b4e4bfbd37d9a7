/* Ethernet frames with at most one VLAN tag. Inside the program a MAC address is a uint64_t. */
#pragma once

#include "lib/base/util.h"

#define ETHERNET_MAC_SIZE 6U
#define ETHERNET_HEADER_MAX 18U
#define ETHERNET_TAG_SIZE 4U
#define ETHERNET_VLAN_MASK 0xfff /* of a tag's second half */
#define ETHERNET_VLAN_LAST 4094U

struct ethernet_frame {
    uint64_t destination, source;
    uint16_t vlan; /* or 0 */
    uint16_t type; /* of the payload, as ETH_P_IP */
    const uint8_t *payload;
    size_t length;
    bool outgoing; /* something else on this host sent it */
};

struct mac_text {
    char text[3 * ETHERNET_MAC_SIZE];
};

/* True for an address of one station, and not of a group. */
static inline bool ethernet_is_unicast(uint64_t mac) {
    return (mac >> 40 & 1) == 0;
}

/* Reads an address from a frame. */
uint64_t ethernet_get_mac(const uint8_t *bytes);

/* Writes an address into a frame. */
void ethernet_put_mac(uint8_t *bytes, uint64_t mac);

/* Reads six pairs of hex digits, with colons or hyphens between them. */
bool ethernet_parse_mac(const char *text, uint64_t *mac);

/* Returns those with colons, for use as `ethernet_format_mac(m).text` within one expression. */
struct mac_text ethernet_format_mac(uint64_t mac);

/* Reads a frame. `vlan` is that of a tag which the kernel has taken out of it, or 0. */
bool ethernet_read(struct ethernet_frame *frame, const uint8_t *bytes, size_t length,
                   uint16_t vlan);

/* Writes a frame, padded to the least size, and returns its length. */
size_t ethernet_write(uint8_t *bytes, const struct ethernet_frame *frame);

/*
 * Where emulated hosts are. They are numbered from 0, and so are their VLANs. Each VLAN has a run
 * of consecutive hosts, so that it can be a subnet of its own.
 */
#pragma once

#include "lib/base/util.h"

#define NO_HOST UINT32_MAX
#define NO_VLAN UINT32_MAX
#define DEFAULT_MAC_PREFIX 0x0269U /* locally administered; the IP address follows it */

struct addressing {
    uint32_t hosts, first_address;
    uint64_t first_mac;
    uint32_t vlans;
    uint16_t first_tag; /* 0 for the one VLAN of untagged frames */
};

/* Returns the VLAN of a host. */
static inline uint32_t addressing_vlan_of(const struct addressing *addressing, uint32_t host) {
    return (uint32_t)((uint64_t)host * addressing->vlans / addressing->hosts);
}

/* Returns the first host of a VLAN. That of the VLAN after the last is the number of hosts. */
static inline uint32_t addressing_first_host(const struct addressing *addressing, uint32_t vlan) {
    return (uint32_t)(((uint64_t)vlan * addressing->hosts + addressing->vlans - 1) /
                      addressing->vlans);
}

/* Returns the VLAN that has this tag, or NO_VLAN. */
static inline uint32_t addressing_find_vlan(const struct addressing *addressing, uint16_t tag) {
    const uint32_t vlan = (uint32_t)tag - addressing->first_tag;
    return vlan < addressing->vlans ? vlan : NO_VLAN;
}

/* Returns the host that has this IP address, or NO_HOST. */
static inline uint32_t addressing_find_address(const struct addressing *addressing,
                                               uint32_t address) {
    const uint32_t host = address - addressing->first_address;
    return host < addressing->hosts ? host : NO_HOST;
}

/* Returns the host that has this MAC address, or NO_HOST. */
static inline uint32_t addressing_find_mac(const struct addressing *addressing, uint64_t mac) {
    const uint64_t host = mac - addressing->first_mac;
    return host < addressing->hosts ? (uint32_t)host : NO_HOST;
}

#include "igmphctl/capture/link_layer.h"

#include "lib/base/ethernet.h"

#include <linux/if_ether.h>
#include <pcap/dlt.h>

enum {
    NO_PROTOCOL = -1,
    PPPOE_SIZE = 6,
    PPP_IP = 0x21,
    COOKED_INDEX_AT = 4,
};

struct link_layer {
    int type;
    int protocol_at; /* where its EtherType is */
    size_t size;
};

static const struct link_layer layers[] = {
    {DLT_EN10MB, 12, ETH_HLEN}, {DLT_LINUX_SLL, 14, 16},    {DLT_LINUX_SLL2, 0, 20},
    {DLT_RAW, NO_PROTOCOL, 0},  {DLT_IPV4, NO_PROTOCOL, 0}, {DLT_NULL, NO_PROTOCOL, 4},
};

static const struct link_layer *find_layer(int type) {
    for (size_t i = 0; i < ARRAY_LENGTH(layers); i++)
        if (layers[i].type == type)
            return &layers[i];
    return NULL;
}

bool link_layer_is_known(int type) {
    return find_layer(type);
}

static bool is_vlan(uint16_t protocol) {
    return protocol == ETH_P_8021Q || protocol == ETH_P_8021AD || protocol == ETH_P_QINQ1;
}

bool link_layer_read(struct captured_packet *packet, int type, const uint8_t *frame,
                     size_t captured) {
    const struct link_layer *layer = find_layer(type);
    if (!layer || captured < layer->size)
        return false;
    size_t at = layer->size;
    uint16_t protocol =
        layer->protocol_at == NO_PROTOCOL ? ETH_P_IP : wire_get16(frame + layer->protocol_at);
    for (; is_vlan(protocol) && at + ETHERNET_TAG_SIZE <= captured; at += ETHERNET_TAG_SIZE) {
        const uint16_t vlan = wire_get16(frame + at) & ETHERNET_VLAN_MASK;
        packet->tag = vlan != 0 ? vlan : packet->tag;
        protocol = wire_get16(frame + at + 2);
    }
    /* A capture of all links has each packet of a bridge or a VLAN once for each link. */
    if (type == DLT_LINUX_SLL2)
        packet->tag = (uint16_t)(TAG_INDEX_BASE + wire_get32(frame + COOKED_INDEX_AT) %
                                                      (UINT16_MAX - TAG_INDEX_BASE));
    if (protocol == ETH_P_PPP_SES && at + PPPOE_SIZE + 2 <= captured) {
        at += frame[at + PPPOE_SIZE] == 0 ? PPPOE_SIZE + 1
                                          : PPPOE_SIZE; /* the protocol may have one byte */
        protocol = frame[at++] == PPP_IP ? ETH_P_IP : 0;
    }
    return protocol == ETH_P_IP && captured_read(packet, frame + at, captured - at);
}

#include "igmphctl/capture/link_layer.h"

#include "lib/base/ethernet.h"
#include "lib/groups/address.h"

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

static void add_vlan(struct link_label *link, uint16_t vlan) {
    if (vlan == 0)
        return;
    if (link_label_key(link, TAG_VLAN) && !link_label_key(link, TAG_OUTER_VLAN))
        link_label_set(link, TAG_OUTER_VLAN, link->tags[TAG_VLAN]);
    link_label_set(link, TAG_VLAN, vlan);
}

static enum frame_contents read_ip(struct captured_packet *packet, const struct file_frame *frame,
                                   size_t at) {
    const size_t captured = frame->captured - at;
    *packet = (struct captured_packet){frame->stamp_s, .may_be_batch = true, .is_from_file = true};
    if (!captured_read_any(packet, frame->bytes + at, captured))
        return captured > 0 && frame->bytes[at] >> 4 == 6 ? FRAME_IPV6 : FRAME_OTHER;
    captured_check_header(packet, captured, MAX(frame->wire_bytes, frame->captured) - at);
    return packet->igmp                          ? FRAME_OTHER
           : address_is_multicast(packet->group) ? FRAME_STREAM
                                                 : FRAME_UNICAST;
}

enum frame_contents link_layer_read(struct captured_packet *packet, struct file_frame *frame) {
    const struct link_layer *layer = find_layer(frame->type);
    const uint8_t *bytes = frame->bytes;
    if (!layer || frame->captured < layer->size)
        return layer ? FRAME_OTHER : FRAME_UNREADABLE;
    size_t at = layer->size;
    uint16_t protocol =
        layer->protocol_at == NO_PROTOCOL ? ETH_P_IP : wire_get16(bytes + layer->protocol_at);
    for (; is_vlan(protocol) && at + ETHERNET_TAG_SIZE <= frame->captured;
         at += ETHERNET_TAG_SIZE) {
        add_vlan(&frame->link, wire_get16(bytes + at) & ETHERNET_VLAN_MASK);
        protocol = wire_get16(bytes + at + 2);
    }
    /* A capture of all links has each packet of a bridge or a VLAN once for each link. */
    if (frame->type == DLT_LINUX_SLL2)
        link_label_set(&frame->link, TAG_IFINDEX, wire_get32(bytes + COOKED_INDEX_AT));
    if (protocol == ETH_P_PPP_SES && at + PPPOE_SIZE + 2 <= frame->captured) {
        at += bytes[at + PPPOE_SIZE] == 0 ? PPPOE_SIZE + 1
                                          : PPPOE_SIZE; /* the protocol may have one byte */
        protocol = bytes[at++] == PPP_IP ? ETH_P_IP : 0;
    }
    return protocol == ETH_P_IP || protocol == ETH_P_IPV6 ? read_ip(packet, frame, at)
                                                          : FRAME_OTHER;
}

#include "lib/base/ethernet.h"

#include "lib/base/wire.h"

#include <ctype.h>
#include <linux/if_ether.h>

enum {
    TYPE_AT = 12,
};

uint64_t ethernet_get_mac(const uint8_t *bytes) {
    return (uint64_t)wire_get16(bytes) << 32 | wire_get32(bytes + 2);
}

void ethernet_put_mac(uint8_t *bytes, uint64_t mac) {
    wire_put16(bytes, (size_t)(mac >> 32));
    wire_put32(bytes + 2, (uint32_t)mac);
}

bool ethernet_parse_mac(const char *text, uint64_t *mac) {
    if (strlen(text) != sizeof(struct mac_text) - 1)
        return false;
    *mac = 0;
    for (size_t i = 0; i < ETHERNET_MAC_SIZE; i++, text += 3) {
        if (!isxdigit((uint8_t)text[0]) || !isxdigit((uint8_t)text[1]) || !strchr(":-", text[2]))
            return false;
        *mac = *mac << 8 | strtoul(text, NULL, 16);
    }
    return true;
}

struct mac_text ethernet_format_mac(uint64_t mac) {
    uint8_t b[ETHERNET_MAC_SIZE];
    struct mac_text out;
    ethernet_put_mac(b, mac);
    snprintf(out.text, sizeof(out.text), "%02x:%02x:%02x:%02x:%02x:%02x", b[0], b[1], b[2], b[3],
             b[4], b[5]);
    return out;
}

bool ethernet_read(struct ethernet_frame *frame, const uint8_t *bytes, size_t length,
                   uint16_t vlan) {
    if (length < ETHERNET_HEADER_MAX)
        return false;
    const bool has_tag = vlan == 0 && wire_get16(bytes + TYPE_AT) == ETH_P_8021Q;
    const size_t header = has_tag ? ETHERNET_HEADER_MAX : ETH_HLEN;
    *frame =
        (struct ethernet_frame){ethernet_get_mac(bytes),
                                ethernet_get_mac(bytes + ETHERNET_MAC_SIZE),
                                has_tag ? wire_get16(bytes + ETH_HLEN) & ETHERNET_VLAN_MASK : vlan,
                                wire_get16(bytes + header - 2),
                                bytes + header,
                                length - header};
    return true;
}

size_t ethernet_write(uint8_t *bytes, const struct ethernet_frame *frame) {
    const size_t header = frame->vlan != 0 ? ETHERNET_HEADER_MAX : ETH_HLEN;
    const size_t padded = MAX(frame->length, ETH_ZLEN - ETH_HLEN);
    ethernet_put_mac(bytes, frame->destination);
    ethernet_put_mac(bytes + ETHERNET_MAC_SIZE, frame->source);
    if (frame->vlan != 0)
        wire_put32(bytes + TYPE_AT, (uint32_t)ETH_P_8021Q << 16 | frame->vlan);
    wire_put16(bytes + header - 2, frame->type);
    memcpy(bytes + header, frame->payload, frame->length);
    memset(bytes + header + frame->length, 0, padded - frame->length);
    return header + padded;
}

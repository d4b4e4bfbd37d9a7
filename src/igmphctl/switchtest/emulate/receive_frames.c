/* What emulated hosts make of the frames on their link. */
#include "igmphctl/switchtest/emulate/group_members.h"
#include "lib/base/wire.h"

#include <linux/if_ether.h>

/* RFC 826, for Ethernet and IPv4. A station is its MAC address and then its IP address. */
enum {
    ARP_OPERATION_AT = 6,
    ARP_SENDER_AT = 8,
    ARP_TARGET_AT = 18,
    ARP_STATION_SIZE = 10,
    ARP_SIZE = 28,
    ARP_REQUEST = 1,
    ARP_REPLY = 2,
};

/* Where a frame has arrived. */
struct received_frame {
    struct emulator *emulator;
    uint32_t vlan;
    uint32_t only; /* the host whose MAC address it is sent to, or NO_HOST for a group's */
};

static bool is_in_reach(const struct received_frame *received, uint32_t host) {
    return host != NO_HOST && (received->only == NO_HOST || received->only == host) &&
           addressing_vlan_of(&received->emulator->settings.addressing, host) == received->vlan;
}

static uint32_t find_host(const struct received_frame *received, uint32_t address) {
    const uint32_t host =
        addressing_find_address(&received->emulator->settings.addressing, address);
    return is_in_reach(received, host) ? host : NO_HOST;
}

static void receive_arp(const struct received_frame *received, const struct ethernet_frame *frame) {
    static const uint8_t kinds[ARP_OPERATION_AT] = {0, 1, ETH_P_IP >> 8, 0, ETHERNET_MAC_SIZE, 4};
    struct emulator *emulator = received->emulator;
    const uint8_t *arp = frame->payload;
    if (frame->length < ARP_SIZE || memcmp(arp, kinds, sizeof(kinds)) != 0)
        return;
    const uint64_t asker = ethernet_get_mac(arp + ARP_SENDER_AT);
    const uint32_t from = wire_get32(arp + ARP_SENDER_AT + ETHERNET_MAC_SIZE);
    const uint32_t about = wire_get32(arp + ARP_TARGET_AT + ETHERNET_MAC_SIZE);
    const uint32_t host = find_host(received, about);
    if (find_host(received, from) != NO_HOST)
        emulator->taken_address = from;
    if (wire_get16(arp + ARP_OPERATION_AT) != ARP_REQUEST || host == NO_HOST || from == about ||
        !ethernet_is_unicast(asker) || !emulator->hosts[host].igmp.online)
        return;
    const uint64_t mac = emulator->settings.addressing.first_mac + host;
    uint8_t reply[ARP_SIZE];
    memcpy(reply, kinds, sizeof(kinds));
    wire_put16(reply + ARP_OPERATION_AT, ARP_REPLY);
    ethernet_put_mac(reply + ARP_SENDER_AT, mac);
    wire_put32(reply + ARP_SENDER_AT + ETHERNET_MAC_SIZE, about);
    memcpy(reply + ARP_TARGET_AT, arp + ARP_SENDER_AT, ARP_STATION_SIZE);
    send_queue_add(&emulator->queue,
                   &(struct ethernet_frame){asker, mac, frame->vlan, ETH_P_ARP, reply, ARP_SIZE},
                   FRAME_ARP_REPLY);
}

/* The real host has a group if that is what it last told the switch. */
static void note_own_report(const struct received_frame *received, const uint8_t *igmp,
                            size_t length) {
    struct record_reader reader = records_of(igmp, length);
    for (struct group_record record; records_next(&reader, &record);) {
        struct group_members *members =
            members_find(received->emulator, received->vlan, record.group);
        const bool wants = records_excludes(&record) || record.source_count > 0;
        if (members &&
            (wants ? record.kind != BLOCK_OLD_SOURCES : record.kind == CHANGE_TO_INCLUDE))
            members->is_own = wants;
        emulator_undo_leave(received->emulator, received->vlan, &record);
    }
}

static bool has_address(void *context, uint32_t address) {
    const struct received_frame *received = context;
    return address_is_multicast(address)
               ? members_find(received->emulator, received->vlan, address) != NULL
               : find_host(received, address) != NO_HOST;
}

static void receive_igmp(struct received_frame *received, const struct ethernet_frame *frame) {
    struct emulator *emulator = received->emulator;
    struct message message;
    const enum verdict verdict =
        rules_judge(rules_of(emulator->settings.protocol), frame->payload, frame->length,
                    (struct arrival){.unicast = received->only != NO_HOST},
                    (struct own_addresses){0, has_address, received}, &message);
    if (frame->outgoing && message.type != IGMP_QUERY) {
        const bool is_emulated = frame->source >> 32 == DEFAULT_MAC_PREFIX;
        if (message.length > 0 && !is_emulated)
            note_own_report(received, frame->payload + message.header_length, message.length);
    } else if (verdict == VERDICT_REPORT) {
        members_hear_report(emulator, received->vlan, NO_HOST, &message);
    } else if (verdict == VERDICT_QUERY && !emulator->is_stopping) {
        const bool is_to_one = !address_is_multicast(message.destination);
        const uint32_t only = is_to_one ? find_host(received, message.destination) : received->only;
        if (!is_to_one || only != NO_HOST)
            members_hear_query(emulator, received->vlan, only, &message);
    }
}

void emulator_receive(struct emulator *emulator, const struct ethernet_frame *frame,
                      uint64_t now_ms) {
    const struct addressing *addressing = &emulator->settings.addressing;
    struct received_frame received = {emulator, addressing_find_vlan(addressing, frame->vlan),
                                      addressing_find_mac(addressing, frame->destination)};
    const bool is_reflected = addressing_find_mac(addressing, frame->source) != NO_HOST;
    if (received.vlan == NO_VLAN || is_reflected ||
        (ethernet_is_unicast(frame->destination) && !is_in_reach(&received, received.only)))
        return;
    emulator->now_ms = now_ms;
    if (frame->type == ETH_P_IP)
        receive_igmp(&received, frame);
    else if (frame->type == ETH_P_ARP && !frame->outgoing)
        receive_arp(&received, frame);
}

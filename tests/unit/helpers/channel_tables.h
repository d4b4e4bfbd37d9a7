/* Drives a channel table in simulated time. */
#pragma once

#include "igmphctl/payload/probe.h"
#include "igmphctl/watch/table/channel_table.h"
#include "payloads.h"

#define AUTO_TABLE CLEANUP(channel_table_clear)
#define AUTO_LISTING CLEANUP(group_listing_clear)
#define G IP(239, 1, 1, 1)
#define A IP(192, 0, 2, 1)
#define B IP(192, 0, 2, 2)

/* A datagram, and how its IP packet is to look. */
struct sent {
    double time_s;
    uint32_t source, group;
    uint16_t port, source_port;
    size_t id, fragment; /* the fields of the IP header */
    int segment;         /* of a batch, 0, or -1 if the capture does not know */
    size_t link;
};

/* Gives a UDP datagram its header, and returns its size. */
static inline size_t write_udp(uint8_t *udp, uint16_t port, size_t payload) {
    wire_put16(udp + 2, port);
    wire_put16(udp + 4, payload + 8);
    return payload + 8;
}

static inline void send_ip(struct channel_table *table, struct sent sent, const uint8_t *data,
                           size_t size) {
    uint8_t ip[2048] = {0x45, [9] = 17};
    wire_put16(ip + 2, 20 + size);
    wire_put16(ip + 4, sent.id);
    wire_put16(ip + 6, sent.fragment);
    wire_put32(ip + 12, sent.source);
    wire_put32(ip + 16, sent.group);
    memcpy(ip + 20, data, size);
    struct captured_packet packet = {sent.time_s, .segment = (size_t)MAX(sent.segment, 0),
                                     .may_be_batch = sent.segment < 0};
    assert_true(captured_read(&packet, ip, 20 + size));
    if (sent.segment > 0)
        captured_count_batch(&packet, packet.segment);
    channel_table_count(table, sent.link, &packet);
}

/* Ends the samples before the datagram's time, and then counts it. */
static inline void send_udp(struct channel_table *table, struct sent sent, const void *payload,
                            size_t size) {
    uint8_t udp[1500] = {0};
    while (sent.time_s >= table->clock.sample_end_s)
        channel_table_sample(table, table->clock.sample_end_s + 1);
    wire_put16(udp, sent.source_port);
    memcpy(udp + 8, payload, size);
    send_ip(table, sent, udp, write_udp(udp, sent.port, size));
}

/* Its IP packet has 92 bytes. */
static inline void send_probe(struct channel_table *table, struct sent sent, uint32_t number) {
    char text[64] = "";
    probe_write(text, 1, number);
    send_udp(table, sent, text, sizeof(text));
}

/* Adds a group on the link "e", with these channels. Its sources are those of the channels. */
static inline void list_group(struct group_listing *listing, uint32_t group,
                              struct channel *channels, size_t count) {
    assert_int_equal(group_listing_add(listing, "e", group), 0);
    for (size_t i = 0; i < count; i++)
        if (channels[i].source != (i > 0 ? channels[i - 1].source : SOURCE_ANY))
            assert_int_equal(group_listing_add_source(listing, channels[i].source), 0);
    assert_int_equal(group_listing_add_channels(listing, &(struct channels){channels, count}), 0);
}

/* Has the table watch so many groups from G on, each with these channels. */
static inline void relist(struct channel_table *table, uint32_t groups, struct channel *channels,
                          size_t count) {
    AUTO_LISTING struct group_listing listing = {0};
    for (uint32_t i = 0; i < groups; i++)
        list_group(&listing, G + i, channels, count);
    assert_int_equal(channel_table_update(table, &listing, table->clock.counted_s), 0);
}

/* Watches from second 100 on, in samples of a second, as the verb watch does it. */
static inline struct channel_table start_table(uint32_t groups, struct channel *channels,
                                               size_t count) {
    struct channel_table table = {
        {.silent_s = LIVENESS_SILENT_S, .forget_s = WATCH_FORGET_S, .keeps_replaced = true}};
    relist(&table, groups, channels, count);
    channel_table_start(&table, 100, 101);
    return table;
}

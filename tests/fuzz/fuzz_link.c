/*
 * Input: a protocol and whether to zap, then Ethernet frames that each have a byte of flags and a
 * byte of length in front. Emulated hosts and the table of neighbours hear them.
 */
#include "fuzz.h"
#include "igmphctl/switchtest/emulate/emulator.h"
#include "igmphctl/switchtest/neighbours/neighbour_table.h"
#include "seal.h"

#include <linux/if_ether.h>
#include <string.h>

static void run(struct emulator *emulator, uint64_t now_ms) {
    struct send_queue *queue = &emulator->queue;
    do {
        REQUIRE(emulator_run(emulator, now_ms) == 0);
        for (; queue->end > 0; send_queue_remove(queue, 1, true)) {
            struct ethernet_frame frame;
            REQUIRE(ethernet_read(&frame, queue->frames[queue->next].bytes,
                                  queue->frames[queue->next].length, 0));
            REQUIRE(addressing_find_mac(&emulator->settings.addressing, frame.source) != NO_HOST);
        }
    } while (emulator_deadline_ms(emulator) <= now_ms);
}

static void count_entry(UNUSED struct neighbour_group group, UNUSED uint32_t source, void *count) {
    ++*(size_t *)count;
}

static void count_entries(struct neighbour *neighbour, void *count) {
    neighbour_visit_groups(neighbour, count_entry, count);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const uint8_t setting = size > 0 ? data[0] : 0;
    CLEANUP(group_index_clear) struct group_index groups = {0};
    CLEANUP(neighbours_clear) struct neighbours neighbours = {0};
    CLEANUP(emulator_clear) struct emulator emulator = {0};
    struct group_range ranges[] = {{0xef010101, 0xef010102}, {0xef010102, 0xef010103, 0x0a000001}};
    const struct emulator_settings settings = {{3, 0x0a090001, 0x020000000100, 1},
                                               &groups,
                                               setting % PROTOCOL_COUNT,
                                               true,
                                               .zap_ms = setting / PROTOCOL_COUNT % 2 * 700ULL};
    uint64_t now_ms = 1;
    REQUIRE(group_index_make(&groups, &(struct group_set){ranges, 2}) == 0);
    REQUIRE(emulator_init(&emulator, &settings, 100, now_ms) == 0);
    emulator_go_online(&emulator, now_ms);
    for (size_t at = 1; at + 2 < size; at += 2U + data[at + 1]) {
        const size_t length = MIN(data[at + 1], size - at - 2);
        AUTO_FREE uint8_t *bytes = malloc(MAX(length, 1));
        struct ethernet_frame frame;
        REQUIRE(bytes);
        memcpy(bytes, data + at + 2, length);
        run(&emulator, now_ms += (data[at] >> 3) * 300ULL);
        if (!ethernet_read(&frame, bytes, length, 0))
            continue;
        if (data[at] & 1 && frame.type == ETH_P_IP)
            seal(bytes + length - frame.length, frame.length);
        frame.outgoing = data[at] & 2;
        emulator_receive(&emulator, &frame, now_ms);
        neighbours_hear(&neighbours, 1, &frame, now_ms);
    }
    size_t entries = 0;
    neighbours_visit(&neighbours, count_entries, &entries);
    REQUIRE(entries == neighbours.entries);
    emulator_stop(&emulator, now_ms);
    for (const uint64_t end_ms = now_ms + 8000; now_ms < end_ms; now_ms += 1000)
        run(&emulator, now_ms);
    REQUIRE(emulator_deadline_ms(&emulator) == NEVER_MS);
    return 0;
}

#pragma once

#include "lib/base/wire.h"
#include "lib/igmp/frame.h"

/* Right checksums are what a fuzzer cannot guess. */
static inline void seal(uint8_t *packet, size_t length) {
    const size_t header = length > 0 ? (size_t)(packet[0] & 0xf) * 4 : 0;
    if (header < IP_HEADER_SIZE || length < header + 4)
        return;
    wire_put16(packet + 2, length);
    wire_seal(packet, header, 10);
    wire_seal(packet + header, length - header, 2);
}

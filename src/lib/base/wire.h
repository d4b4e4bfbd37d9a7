/* Big-endian fields and the Internet checksum, on bytes of any alignment. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Reads a 16-bit field. */
static inline uint16_t wire_get16(const uint8_t *bytes) {
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

/* Reads a 32-bit field. */
static inline uint32_t wire_get32(const uint8_t *bytes) {
    return (uint32_t)wire_get16(bytes) << 16 | wire_get16(bytes + 2);
}

/* Writes the low 16 bits of `value`. */
static inline void wire_put16(uint8_t *bytes, size_t value) {
    bytes[0] = value >> 8 & 0xff;
    bytes[1] = value & 0xff;
}

/* Writes a 32-bit field. */
static inline void wire_put32(uint8_t *bytes, uint32_t value) {
    wire_put16(bytes, value >> 16);
    wire_put16(bytes + 2, value);
}

/* Adds the carries of a ones' complement sum back in. */
static inline uint16_t wire_fold(uint64_t sum) {
    return sum == 0 ? 0 : (uint16_t)((sum - 1) % UINT16_MAX + 1);
}

/*
 * Returns the checksum of RFC 1071: zero over bytes that include their right checksum. By its
 * section 2, the sum may be taken in wider words and in the host's byte order.
 */
static inline uint16_t wire_checksum(const uint8_t *bytes, size_t length) {
    uint64_t sum = 0;
    size_t at = 0;
    for (uint64_t two_words; length - at >= sizeof(two_words); at += sizeof(two_words)) {
        memcpy(&two_words, bytes + at, sizeof(two_words));
        sum += (two_words >> 32) + (uint32_t)two_words;
    }
    sum = wire_get16((const uint8_t *)&(uint16_t){wire_fold(sum)});
    for (; at < length; at += 2)
        sum += at + 1 < length ? wire_get16(bytes + at) : (uint32_t)bytes[at] << 8;
    return (uint16_t)~wire_fold(sum);
}

/* Sets the checksum field at `offset` so that it covers `length` bytes. */
static inline void wire_seal(uint8_t *bytes, size_t length, size_t offset) {
    wire_put16(bytes + offset, 0);
    wire_put16(bytes + offset, wire_checksum(bytes, length));
}

/* Returns the length that an IPv4 header gives for itself, which the caller has to check. */
static inline size_t wire_ip_header_length(const uint8_t *ip) {
    return (size_t)(ip[0] & 0xf) * 4;
}

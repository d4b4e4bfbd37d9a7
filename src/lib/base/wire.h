/* Big-endian fields and the Internet checksum, on bytes of any alignment. */
#pragma once

#include <stddef.h>
#include <stdint.h>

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

/* Returns the checksum of RFC 1071: zero over bytes that include their right checksum. */
static inline uint16_t wire_checksum(const uint8_t *bytes, size_t length) {
    uint32_t sum = length % 2 ? (uint32_t)bytes[length - 1] << 8 : 0;
    for (size_t i = 0; i + 1 < length; i += 2)
        sum += wire_get16(bytes + i);
    sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t) ~(sum + (sum >> 16));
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

/* The generator of report delays: SplitMix64, whose whole state is one word. */
#pragma once

#include <stdint.h>

/* Returns 64 random bits. */
static inline uint64_t random_next(uint64_t *state) {
    uint64_t bits = *state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

/* Returns a uniform value below `bound`. */
static inline uint32_t random_below(uint64_t *state, uint32_t bound) {
    return (uint32_t)((random_next(state) >> 32) * bound >> 32);
}

/* Makes all later values depend on `value`. */
static inline void random_mix(uint64_t *state, uint64_t value) {
    *state ^= value;
    *state = random_next(state);
}

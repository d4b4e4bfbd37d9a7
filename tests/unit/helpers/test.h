/* What the unit tests share. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TEST(name) static void name(void **state __attribute__((unused)))
#define CASE(name) cmocka_unit_test(name)
#define RUN_TESTS(...)                                                                             \
    int main(void) {                                                                               \
        const struct CMUnitTest tests[] = {__VA_ARGS__};                                           \
        return cmocka_run_group_tests(tests, NULL, NULL);                                          \
    }

#define IP(a, b, c, d) ((uint32_t)(a) << 24 | (uint32_t)(b) << 16 | (uint32_t)(c) << 8 | (d))
#define ONE(group) GROUP_SET_OF(group, group)

/* Returns $IGMPH_SEED, or 1, and prints it so that a failure can be repeated. */
static inline uint64_t test_seed(void) {
    const char *text = getenv("IGMPH_SEED");
    const uint64_t seed = text ? strtoull(text, NULL, 10) : 1;
    print_message("IGMPH_SEED=%ju\n", (uintmax_t)seed);
    return seed;
}

static inline void assert_contains(const char *text, const char *part) {
    if (!strstr(text, part))
        fail_msg("\"%s\" lacks \"%s\"", text, part);
}

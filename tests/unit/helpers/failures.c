#include "failures.h"

#include <errno.h>
#include <stdatomic.h>
#include <stddef.h>
#include <sys/types.h>

#define WRAP(type, name, ...)                                                                      \
    type real_##name(__VA_ARGS__) __asm__("__real_" #name);                                        \
    type failing_##name(__VA_ARGS__) __asm__("__wrap_" #name);                                     \
    type failing_##name(__VA_ARGS__)

static enum failure_kind armed_kind;
static bool armed_lasts;
static atomic_uint armed_number, calls;

void failures_arm(enum failure_kind kind, unsigned number, bool lasts) {
    armed_kind = kind;
    armed_lasts = lasts;
    calls = 0;
    armed_number = number;
}

bool failures_disarm(void) {
    return calls >= atomic_exchange(&armed_number, 0);
}

static bool fails(enum failure_kind kind) {
    if (armed_number == 0 || kind != armed_kind)
        return false;
    const unsigned number = ++calls;
    if (number != armed_number && !(armed_lasts && number > armed_number))
        return false;
    errno = kind == FAIL_ALLOCATION ? ENOMEM : ENOSPC;
    return true;
}

WRAP(void *, malloc, size_t size) {
    return fails(FAIL_ALLOCATION) ? NULL : real_malloc(size);
}

WRAP(void *, calloc, size_t count, size_t size) {
    return fails(FAIL_ALLOCATION) ? NULL : real_calloc(count, size);
}

WRAP(void *, reallocarray, void *items, size_t count, size_t size) {
    return fails(FAIL_ALLOCATION) ? NULL : real_reallocarray(items, count, size);
}

/* It writes a part, as a disk that fills up does. */
WRAP(ssize_t, pwrite64, int fd, const void *bytes, size_t length, off_t offset) {
    if (!fails(FAIL_WRITE))
        return real_pwrite64(fd, bytes, length, offset);
    real_pwrite64(fd, bytes, length / 2, offset);
    errno = ENOSPC;
    return -1;
}

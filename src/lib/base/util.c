#include "lib/base/util.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

void util_close(int *fd) {
    if (*fd >= 0)
        close(util_take_fd(fd));
}

void util_raise_descriptor_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

int util_grow(void *items, size_t *capacity, size_t needed, size_t item_size) {
    const size_t larger = MAX(needed, *capacity * 2);
    void *grown;
    memcpy(&grown, items, sizeof(grown));
    if (!(grown = reallocarray(grown, larger, item_size)))
        return -ENOMEM;
    memcpy(items, &grown, sizeof(grown));
    *capacity = larger;
    /* Filling a long list is mostly page faults, and huge pages spare nearly all of them. */
    const size_t offset = (uintptr_t)grown % (size_t)getpagesize();
    if (larger * item_size >= UTIL_HUGE_BYTES)
        madvise((char *)grown - offset, offset + larger * item_size, MADV_HUGEPAGE);
    return 0;
}

bool util_parse_number(const char *text, size_t length, uint32_t max, uint32_t *number) {
    uint64_t value = 0;
    for (size_t i = 0; i < length; i++) {
        if (text[i] < '0' || text[i] > '9')
            return false;
        value = value * 10 + (uint64_t)(text[i] - '0');
        if (value > max)
            return false;
    }
    *number = (uint32_t)value;
    return length > 0;
}

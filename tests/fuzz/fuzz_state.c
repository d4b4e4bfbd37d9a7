/* Input: a state file. A daemon must start on it, and a second start must find the same. */
#include "lib/base/wire.h"
#include "sandbox.h"

#include <string.h>
#include <zlib.h>

/* Right checksums are what a fuzzer cannot guess. */
static void seal(uint8_t *bytes, size_t size) {
    for (size_t at = strlen(STATE_HEADER); at + 36 <= size;) {
        const uint64_t step = wire_get32(bytes + at) & STATE_SOURCED ? 12 : 8;
        const size_t body = MIN(wire_get32(bytes + at + 8) * step, size - at - 36);
        wire_put32(bytes + at + 28, (uint32_t)crc32_z(0, bytes + at + 36, body));
        wire_put32(bytes + at + 32, (uint32_t)crc32_z(0, bytes + at, 32));
        at += 36 + body;
    }
}

static int add_joins(const struct record *record, void *total) {
    if (record->type != STATE_FILTER && record->type != STATE_LEAVE_ALL)
        *(uint64_t *)total += group_set_size(record->groups);
    return 0;
}

static struct membership_totals restart(void) {
    CLEANUP(daemon_clear) struct daemon daemon;
    sandbox_start(&daemon);
    return ifaces_totals(&daemon.engine);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    AUTO_FREE uint8_t *bytes = malloc(size + 1);
    struct state_reading reading;
    uint64_t joins = 0;
    REQUIRE(bytes);
    memcpy(bytes, data, size);
    if (size % 8 != 0)
        seal(bytes, size);
    REQUIRE(state_decode(bytes, size, add_joins, &joins, &reading) == 0);
    REQUIRE(reading.good_bytes <= size);
    if (joins > 20000) /* valid, but slow */
        return 0;

    AUTO_CLOSE int fd = openat(directory, "state", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    REQUIRE(write(fd, bytes, size) == (ssize_t)size);
    const struct membership_totals first = restart();
    const struct membership_totals second = restart();
    REQUIRE(first.members == second.members && first.delivered == second.delivered);
    unlinkat(directory, "state.corrupt.1", 0);
    unlinkat(directory, "state.newer.1", 0);
    REQUIRE(faccessat(directory, "state.corrupt.2", F_OK, 0) < 0);
    return 0;
}

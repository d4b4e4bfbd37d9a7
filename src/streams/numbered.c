#include "streams/numbered.h"

#include <stdio.h>
#include <string.h>

#define PROBE_PREFIX "igmphctl probe "

size_t probe_write(char out[PROBE_TEXT_MAX], uint32_t run, uint32_t number) {
    return (size_t)snprintf(out, PROBE_TEXT_MAX, PROBE_PREFIX "%u %u\n", run, number);
}

static bool probe_read(const char *payload, size_t length, uint32_t *run, uint32_t *number) {
    const size_t prefix = strlen(PROBE_PREFIX);
    if (length <= prefix || memcmp(payload, PROBE_PREFIX, prefix) != 0)
        return false;
    const char *start = payload + prefix;
    const char *end = memchr(start, '\n', length - prefix);
    const char *space = end ? memchr(start, ' ', (size_t)(end - start)) : NULL;
    return space && util_parse_number(start, (size_t)(space - start), UINT32_MAX, run) &&
           util_parse_number(space + 1, (size_t)(end - space - 1), UINT32_MAX, number);
}

static struct probe_run *run_of(struct probe_tally *tally, uint32_t id, uint32_t number) {
    for (size_t i = 0; i < tally->run_count; i++)
        if (tally->runs[i].id == id)
            return &tally->runs[i];
    if (tally->run_count == PROBE_RUNS_MAX)
        return NULL;
    struct probe_run *run = &tally->runs[tally->run_count++];
    run->id = id;
    run->lowest = run->highest = number;
    return run;
}

static void move_window(struct probe_run *run, uint32_t highest) {
    if (highest - run->highest >= PROBE_WINDOW)
        memset(run->seen, 0, sizeof(run->seen));
    else
        for (uint32_t number = highest; number != run->highest; number--)
            run->seen[number % PROBE_WINDOW / 8] &= (uint8_t) ~(1U << number % 8);
    run->highest = highest;
}

void probe_count(struct probe_tally *tally, const char *payload, size_t length) {
    uint32_t id;
    uint32_t number;
    struct probe_run *run =
        probe_read(payload, length, &id, &number) ? run_of(tally, id, number) : NULL;
    if (!run)
        return;
    tally->probes++;
    if (number > run->highest)
        move_window(run, number);
    uint8_t *seen = &run->seen[number % PROBE_WINDOW / 8];
    const uint8_t bit = (uint8_t)(1U << number % 8);
    if (run->highest - number >= PROBE_WINDOW) { /* too old to tell; it stays counted as lost */
        tally->reordered++;
    } else if (*seen & bit) {
        tally->duplicates++;
    } else {
        *seen |= bit;
        run->distinct++;
        run->lowest = MIN(run->lowest, number);
        tally->reordered += number < run->highest;
    }
}

uint64_t probe_lost(const struct probe_tally *tally) {
    uint64_t lost = 0;
    for (size_t i = 0; i < tally->run_count; i++)
        lost += 1ULL + tally->runs[i].highest - tally->runs[i].lowest - tally->runs[i].distinct;
    return lost;
}

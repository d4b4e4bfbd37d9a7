#include "lib/base/suggest.h"

#include "lib/base/util.h"

#include <ctype.h>

enum {
    WORD_MAX = 32
};

static size_t edit_distance(const char *a, const char *b) {
    const size_t a_length = strnlen(a, WORD_MAX);
    const size_t b_length = strnlen(b, WORD_MAX);
    size_t row[WORD_MAX + 1] = {0};
    for (size_t j = 0; j <= b_length; j++)
        row[j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t diagonal = row[0];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            const bool differs = tolower((uint8_t)a[i - 1]) != tolower((uint8_t)b[j - 1]);
            const size_t gap = MIN(row[j], row[j - 1]) + 1;
            const size_t best = MIN(diagonal + differs, gap);
            diagonal = row[j];
            row[j] = best;
        }
    }
    return row[b_length];
}

void suggest_offer(struct suggestion *suggestion, const char *candidate) {
    const size_t distance = edit_distance(suggestion->typed, candidate);
    if (!suggestion->nearest || distance < suggestion->distance) {
        suggestion->nearest = candidate;
        suggestion->distance = distance;
    }
}

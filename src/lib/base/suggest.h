/* Finds the word that a mistyped one was meant to be. */
#pragma once

#include <stddef.h>

struct suggestion {
    const char *typed;
    const char *nearest; /* NULL until a candidate was offered */
    size_t distance;     /* edits from `typed` to `nearest`, ignoring letter case */
};

/* Keeps `candidate` if it is nearer than all offered before. */
void suggest_offer(struct suggestion *suggestion, const char *candidate);

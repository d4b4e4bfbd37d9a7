/* Makes the code under test fail to allocate or to write. The linker sends its calls here. */
#pragma once

#include <stdbool.h>

enum failure_kind {
    FAIL_ALLOCATION,
    FAIL_WRITE,
};

/* Has the call with this number fail, counted from 1. If it `lasts`, all later ones fail too. */
void failures_arm(enum failure_kind kind, unsigned number, bool lasts);

/* Lets all calls succeed again. Returns true if one has failed. */
bool failures_disarm(void);

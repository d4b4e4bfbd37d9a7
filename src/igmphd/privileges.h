/* The daemon needs CAP_NET_RAW and CAP_NET_ADMIN, and keeps nothing else. */
#pragma once

#include "lib/base/error.h"

/* Refuses to go on without both capabilities. */
int privileges_check(struct error *error);

/* Drops all other capabilities, for good. */
int privileges_drop(struct error *error);

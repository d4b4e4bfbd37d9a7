/* The silences and the damage of one channel over the last day, in bounded memory. */
#pragma once

#include "lib/base/util.h"

#define INCIDENTS_SPAN_S 86400.0
#define INCIDENTS_MAX 48U /* beyond that, the two closest are merged */

/* A time of trouble, and how much of it was of each kind. */
struct incident {
    double start_s, end_s;
    float silent_s, damaged_s;
};

/* Zeroed, there are none. */
struct incidents {
    struct incident *all; /* the oldest first */
    size_t count;
};

/* Notes a time of silence or of damage. No part of it may have been noted before. */
void incidents_add(struct incidents *incidents, double start_s, double end_s, bool is_silence);

/* Forgets what is more than a day old. */
void incidents_expire(struct incidents *incidents, double now_s);

/* Frees the contents. */
void incidents_clear(struct incidents *incidents);

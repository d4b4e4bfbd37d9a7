/* The recent times in which one channel was watched, or in which it was silent or damaged. */
#pragma once

#include "lib/base/util.h"

/* The record stores these numbers. */
enum period_kind {
    PERIOD_WATCHED,
    PERIOD_SILENT,
    PERIOD_DAMAGED,
    PERIOD_UNPROTECTED, /* only of a pair */
};

/* What the record has been told of a period. Once it has been told, the period's start is fixed. */
enum period_progress {
    PERIOD_NOT_RECORDED,
    PERIOD_RECORDED_AS_ONGOING,
    PERIOD_RECORDED_AS_ENDED,
};

/* A time without a break. An incident is a period of silence or of damage. */
struct channel_period {
    double start_s, end_s;
    uint64_t lost;
    uint16_t faults;  /* a bit for each enum stream_fault */
    uint8_t kind;     /* enum period_kind */
    bool is_outage;   /* a silence of a channel that had come before */
    uint8_t progress; /* enum period_progress */
    bool has_changed; /* in a way that the record cannot tell from the passing of time */
};

/* Zeroed, it is empty. */
struct timeline {
    struct channel_period *all; /* the oldest first; none overlaps another */
    size_t count;
    double closed_s; /* nothing is added before this time */
};

/* Adds the parts of a period that no other covers, and returns how long they are together. */
double timeline_add(struct timeline *timeline, struct channel_period added);

/* Returns the latest period that begins before a time and has its bit in `kinds`, or NULL. */
struct channel_period *timeline_find(const struct timeline *timeline, unsigned kinds,
                                     double before_s);

/* Forgets what has ended by a time. With `awaits_record`, it keeps what the record still lacks. */
void timeline_forget(struct timeline *timeline, double until_s, bool awaits_record);

/* Frees the contents. */
void timeline_clear(struct timeline *timeline);

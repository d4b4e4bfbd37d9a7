/* Writes batches to a record, and keeps that within its limits. */
#pragma once

#include "igmphctl/watch/record/record_batch.h"
#include "igmphctl/watch/record/record_file.h"

struct record_limits {
    int64_t bytes;
    int64_t keep_ms; /* or 0, if nothing is deleted for its age */
    bool may_delete; /* else a record that reaches its size cannot be written */
};

/* Whoever makes it sets the first three, and zeroes the rest. */
struct record_store {
    struct record_file file;
    struct record_limits limits;
    bool skips_known_time; /* for a capture file, which may have been read before */
    struct store_progress {
        bool has_run;       /* without one, only a batch that begins a run can be written */
        int64_t deleted_ms; /* all before this time is gone */
        int64_t aged_at_ms; /* when nothing was older than the limit */
        double skipped_s;   /* of the batches that had no run */
    } progress;
};

/* Writes the batches from `first` to `last`, all of them or none. */
int record_store_write(struct record_store *store, const struct record_batch *first,
                       const struct record_batch *last, struct error *error);

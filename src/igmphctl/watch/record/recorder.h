/*
 * Keeps the record of watch. The thread that captures only queues batches, and another writes them,
 * so that no disk can cost a packet.
 */
#pragma once

#include "igmphctl/watch/record/record_store.h"

/* How the writing stands. */
struct recorder_status {
    struct error trouble; /* why the record is behind, or "" */
    struct error note;    /* on a file that was set aside, or "" */
    double missed_s;      /* that were watched and will never be in the record */
};

struct recorder;

/* Claims a file, or with NULL makes a record in memory. Except here, `recorder` may be NULL. */
int recorder_open(struct recorder **made, const char *path, struct record_limits limits,
                  bool is_live, struct error *error);

/* Returns the absolute path of the file, or NULL. */
const char *recorder_path(const struct recorder *recorder);

/* Queues what has changed, if it is time for that. Call it after each sample or piece of a file. */
void recorder_follow(struct recorder *recorder, const struct channel_table *table);

/* Records a finished table up to its end, and waits until that is written or has failed. */
void recorder_finish(struct recorder *recorder, const struct channel_table *table);

/* Returns how the writing stands. */
struct recorder_status recorder_status(struct recorder *recorder);

/* Frees the recorder. */
void recorder_close(struct recorder *recorder);

/* RUNTIME_DIR/state: a log that is appended to, and now and then replaced by a shorter one. */
#pragma once

#include "igmphd/state/format.h"

struct state_file {
    const char *directory;
    int directory_fd; /* the caller's */
    int fd;           /* -1 until there is a file that can be appended to */
    size_t size;
};

/* Hands every saved record to `handler`. Drops a torn tail, and sets a damaged file aside. */
int state_file_load(struct state_file *file, record_handler *handler, void *context,
                    struct error *error);

/* Adds a record, whole or not at all. Needs file->fd. */
int state_file_append(struct state_file *file, const struct record *record);

/* Cuts off what was appended since the file had this size. */
void state_file_take_back(struct state_file *file, size_t size);

/* Starts a file that is to replace `file`. Whatever it returns, state_file_end() must follow. */
int state_file_begin(const struct state_file *file, struct state_file *fresh);

/* Puts `fresh` in the place of `file`, atomically, or discards it if `result` is an error. */
int state_file_end(struct state_file *file, struct state_file *fresh, int result);

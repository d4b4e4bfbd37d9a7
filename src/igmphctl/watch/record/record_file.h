/* The file that a watcher writes its record to: its lock, its check, and setting it aside. */
#pragma once

#include "igmphctl/watch/record/record_sql.h"

/* Whoever makes it sets `lock_fd` to -1, and zeroes the rest. Without a path, it is in memory. */
struct record_file {
    char *path;
    int lock_fd;
    bool is_checked;   /* for damage, since it was locked */
    bool was_empty;    /* so it is never set aside before it has been written */
    bool has_written;  /* since it was locked; the writer sets this */
    struct error note; /* on the last file that was set aside, or "" */
    struct record_sql sql;
};

/* Takes a file for this watcher. It fails only for what cannot pass, such as another watcher. */
int record_file_claim(struct record_file *file, const char *path, struct error *error);

/* Has `sql` ready to write, or gives it a failure. It makes the file anew if that is gone. */
void record_file_open(struct record_file *file);

/* Undoes a write that has failed. Returns true if it has set the file aside, to make way for
 * another. */
bool record_file_recover(struct record_file *file);

/* Leaves the record as one file that needs no writing to be read, and frees the contents. */
void record_file_close(struct record_file *file);

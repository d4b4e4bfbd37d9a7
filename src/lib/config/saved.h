/* The drop-in in which `igmphctl save` keeps joins. It is only ever added to. */
#pragma once

#include "lib/config/config.h"

#define SAVED_NAME "saved.conf"

/* The joins on one interface. */
struct saved_joins {
    char interface[IF_NAMESIZE];
    struct group_set plain, delivered;
};

/* SAVED_INIT makes it empty. */
struct saved {
    const char *config_path;
    char *directory, *path;
    int directory_fd; /* which is locked, or -1 */
    bool exists;
    char *before, *addition; /* the text that it has, and the text to follow that */
    uint64_t added;          /* groups and pairs */
};

#define SAVED_INIT                                                                                 \
    { .directory_fd = -1 }

/* Reads the drop-in of a configuration. With `to_write`, no other save can run until the clear. */
int saved_open(struct saved *saved, const char *config_path, bool to_write, struct error *error);

/* Works out what the drop-in lacks of these joins. Refuses what the daemon would not start with. */
int saved_plan(struct saved *saved, const struct saved_joins *joins, size_t count,
               struct error *error);

/* Replaces the file with one that has the addition too, whole or not at all. */
int saved_write(const struct saved *saved, struct error *error);

/* Frees the contents. */
void saved_clear(struct saved *saved);

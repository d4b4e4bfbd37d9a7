/* How the files that a list names are reached. The daemon's parser has to ask for them. */
#pragma once

#include "lib/base/error.h"

/* Each function returns a descriptor or an error. */
struct list_access {
    int (*find)(const char *pattern, struct error *error); /* a file with a NUL after each path */
    int (*open)(const char *path, struct error *error);
};

/* The access of this process itself. */
extern const struct list_access list_own_access;

/* A negative result ends the search. */
typedef int path_handler(const char *path, void *context);

/* Hands over each path that matches a pattern of glob(7), in their order. */
int list_access_find(const struct list_access *access, const char *pattern, path_handler *handler,
                     void *context, struct error *error);

/* Hands over each path in a folder, except those that are hidden. */
int list_access_list_folder(const struct list_access *access, const char *folder,
                            path_handler *handler, void *context, struct error *error);

/* Reads what -f or JoinFile= names: a file, or a folder with an SDP file for each sender. */
#pragma once

#include "lib/lists/read.h"

#include <time.h>

#define LIST_FOLDER_FILES_MAX 65536U

/* Opens a file or a folder. With `must_be_regular`, it refuses a pipe or a device. */
int list_path_open(const char *path, bool must_be_regular, struct error *error);

/* Does what list_read() does, and closes `fd`. A negative `fd` is returned as it is. */
int list_path_read(struct list *list, int fd, struct list_file file, struct list_report *report,
                   struct error *error);

/* Returns when a file last changed, or a folder or any SDP file in it; or 0. */
struct timespec list_path_modified(const char *path);

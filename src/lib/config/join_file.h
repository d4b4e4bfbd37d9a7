/* Turns one file of JoinFile= into ranges. It opens nothing, so a child process can do it. */
#pragma once

#include "lib/lists/list_path.h"

#include <limits.h>

#define JOIN_FILE_NO_PARSER (-ECHILD) /* that child could not be started; no file is at fault */

/* This and the next struct have no pointers, since they pass between processes. */
struct join_file {
    char path[PATH_MAX];
    char interface[IF_NAMESIZE + 1]; /* of the section; what is longer matches no link anyway */
    enum list_format format;
    enum leg leg;
};

struct join_file_summary {
    uint32_t format;                    /* as it was read */
    uint32_t has_names_or_ports;        /* or pairs */
    uint64_t for_other_interfaces;      /* groups */
    struct error notes[SKIP_COUNT + 2]; /* most are empty */
};

struct join_file_result {
    struct join_file_summary summary;
    struct group_set groups;
};

/* Reads and closes `fd`, and fills a zeroed result. The caller clears its groups. */
typedef int join_file_parser(void *context, const struct join_file *file, int fd,
                             struct join_file_result *result, struct error *error);

/* Does that in this process. The context is a struct list_access for included files, or NULL. */
join_file_parser join_file_parse;

/* The runtime directory: its lock, and the control socket in it. */
#pragma once

#include "lib/base/error.h"

struct runtime_dir {
    int fd, lock_fd, listen_fd;
    bool made_socket; /* false if the service manager passed it in */
};

#define RUNTIME_DIR_INIT                                                                           \
    { -1, -1, -1, false }

/* Makes and locks the directory, or refuses if another daemon has it. Takes the listening socket
 * `passed_fd`, or makes one if that is -1. */
int runtime_dir_open(struct runtime_dir *directory, const char *path, int *passed_fd,
                     struct error *error);

/* Tells clients that reconnect whether the daemon is meant to be away, lest they start it. */
void runtime_dir_mark(const struct runtime_dir *directory, bool stopped);

/* Removes the socket if we made it, and unlocks. The state file stays. */
void runtime_dir_close(struct runtime_dir *directory);

/*
 * RUNTIME_DIR/accepted.conf: a copy of the configuration that is running. A daemon that takes over
 * from another falls back on it if the files have a mistake.
 */
#pragma once

#include "lib/config/config.h"

/* Writes a configuration as one file that reads back the same. */
void accepted_write(const struct config *config, FILE *file);

/* Writes the copy under a temporary name. It touches nothing else, so a thread may call it. */
int accepted_prepare(int directory_fd, const struct config *config);

/* Makes the prepared copy the accepted one, or discards it. */
void accepted_conclude(int directory_fd, bool accept);

/* Reads the copy into an empty configuration. */
int accepted_load(int directory_fd, struct config *config);

/* Removes the copy, so that the next start is a first start. */
void accepted_remove(int directory_fd);

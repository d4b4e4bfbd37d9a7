/* Writes a file of the user's, whole or not at all. */
#pragma once

#include <sys/types.h>

/* An existing file keeps its owner and its mode, and a new one gets `mode`. Returns -errno or 0. */
int replace_file(const char *path, const char *content, mode_t mode);

/* Writes the lines of a configuration file. */
#pragma once

#include "lib/groups/group_set.h"

/* Writes a line that has a name in it, with quotes if the reader would otherwise change that. */
void write_name(FILE *file, const char *before, const char *name, const char *after);

/* Writes as many lines of KEY=GROUPS as the groups need. */
void write_groups(FILE *file, const char *key, const struct group_set *groups);

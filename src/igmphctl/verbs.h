/* The table of the verbs, and their help. */
#pragma once

#include "igmphctl/cli/verb.h"

/* In the order of the help. NULL ends it. */
extern const struct verb *const verbs[];

/* Finds a verb, or refuses and names the nearest. */
int verbs_find(const char *name, const struct verb **verb, struct error *error);

/* Prints the help of one verb, or with NULL the overview. */
void verbs_print_help(const struct verb *verb);

/* The verbs, with their options and help. */
#pragma once

#include "client/ctl.h"

struct verb {
    const char *name;
    verb_handler *run;
    const char *options; /* the codes of those it takes, beside the global ones */
    const char *synopsis, *summary, *details;
};

/* Finds a verb, or refuses and names the nearest. */
int verbs_find(const char *name, const struct verb **verb, struct error *error);

/* Prints the help of one verb, or with NULL the overview. */
void verbs_print_help(const struct verb *verb);

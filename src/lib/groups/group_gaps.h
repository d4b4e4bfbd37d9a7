/* The short form in which programs send groups. Stage in the Varlink interface describes it. */
#pragma once

#include "lib/groups/group_text.h"

/* Adds a list in this form to `set`. */
int group_gaps_parse(struct group_set *set, const char *text, struct error *error);

/* Writes a range in this form, and returns the length. `previous` is NULL for the first. */
size_t group_gaps_write(char *out, const struct group_range *previous, struct group_range range);

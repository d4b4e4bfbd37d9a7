/* What doctor could not check, and so what "no findings" does not promise. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

#include <jansson.h>

/* Returns a list of phrases, or NULL. */
json_t *all_clear_gaps(const struct trace *trace);

/* Writes one line on how long doctor looked, and on those gaps. */
void all_clear_write(FILE *out, const struct trace *trace);

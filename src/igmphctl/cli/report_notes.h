/* The notes at the end of a report, which say what its figures leave out. */
#pragma once

#include <jansson.h>
#include <stdint.h>

#define REPORT_LABEL "  %-12s "

/* Adds a note to a list, unless what it is about happened 0 times. */
void notes_add(json_t *notes, const char *id, uint64_t count, const char *text);

/* Prints the "notes" of some results. */
void notes_print(const json_t *results);

/* The results of emulate, as JSON and as text. */
#pragma once

#include "igmphctl/switchtest/emulation.h"

/* Returns the results of an emulation that has ended, or NULL. It finishes the zapping. */
json_t *emulate_report_describe(struct emulation *emulation, bool interrupted);

/* Prints such results as text. */
void emulate_report_print(const json_t *results);

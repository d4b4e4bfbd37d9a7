/* The tables and the JSON of igmphctl report. */
#pragma once

#include "igmphctl/watch/record/record_output.h"

/* Prints the channels and, if the result has them, their incidents. */
void report_print_tables(const struct record_result *result);

/* Prints the same as one line of JSON. */
int report_print_json(const struct record_result *result);

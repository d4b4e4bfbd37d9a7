/* The times of --since and --until. */
#pragma once

#include "lib/base/error.h"

/* Reads now, today, yesterday, a span before now such as 7d, or a date and time of ISO 8601. */
int report_time_parse(const char *text, double now_s, double *time_s, struct error *error);

/* The text format of Prometheus, and the daemon's metrics in it. */
#pragma once

#include "igmphctl/cli/cli.h"

/* Starts the family igmphd_NAME. */
void metrics_print_family(FILE *out, const char *name, const char *type, const char *help);

/* Prints a family that has one sample, without labels. */
void metrics_print_single(FILE *out, const char *name, const char *type, const char *help,
                          uint64_t value);

/* Prints NAME="VALUE", escaped. NULL stands for an empty value. */
void metrics_print_label(FILE *out, const char *name, const char *value);

/* Asks the daemon for its metrics. If that fails, it prints nothing. */
int metrics_print_daemon(FILE *out, struct cli *cli);

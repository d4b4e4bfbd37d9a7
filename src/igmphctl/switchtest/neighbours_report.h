/* The results of neighbours, as JSON or as text. */
#pragma once

#include "igmphctl/switchtest/neighbours/neighbour_table.h"
#include "lib/linux/links.h"

#include <jansson.h>

struct neighbours_report {
    const struct neighbours *neighbours;
    const struct links *links; /* which have the neighbours' */
    json_t *interfaces;        /* the names of the links that were listened on */
    double seconds;
    uint64_t drops;
};

/* Prints it, one neighbour at a time. */
int neighbours_report_print(const struct neighbours_report *report, bool json);

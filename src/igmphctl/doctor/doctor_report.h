/* Tells what became of the streams that were followed, grouped by their findings. */
#pragma once

#include "igmphctl/doctor/evidence.h"

/* Writes it as text, and returns the number of findings or an error. */
int doctor_report_text(FILE *out, const struct evidence *evidence, struct cli *cli);

/* Writes the report as JSON on standard output, and returns the number of findings or an error. */
int doctor_report_json(const struct evidence *evidence, struct cli *cli);

/* Tells what became of the streams that were followed, those with the same trouble together. */
#pragma once

#include "igmphctl/doctor/evidence.h"

/* Writes it as text, and returns the number of findings or an error. */
int explain_in_text(FILE *out, const struct evidence *evidence, struct ctl *ctl);

/* Likewise, as JSON on standard output. */
int explain_in_json(const struct evidence *evidence, struct ctl *ctl);

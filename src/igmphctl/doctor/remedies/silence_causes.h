/* Why a stream that was asked for may not reach the card. Only what fits the evidence is named. */
#pragma once

#include "igmphctl/doctor/gather/traced_stream.h"

/* Returns the suspects that depend on the stream, and not just on its link, as a number. */
unsigned silence_causes_of(const struct traced_stream *stream);

/* Writes each cause with its remedy on a line, the likeliest first. A command may follow. */
void silence_causes_write(FILE *out, const struct traced_stream *stream);

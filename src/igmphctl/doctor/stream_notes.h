/* What is worth knowing about the streams that were followed, beside their findings. */
#pragma once

#include "igmphctl/doctor/by_cause.h"

/* Returns a list of notes, or NULL. */
json_t *stream_notes_make(const struct by_cause *by_cause, const struct evidence *evidence);

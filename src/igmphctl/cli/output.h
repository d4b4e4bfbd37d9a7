/* Writing for terminals and for programs. Text from outside is always escaped. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/escape.h"

#include <jansson.h>

#define OUTPUT_JSON_FLAGS (JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15))

struct safe_text {
    char text[1024];
};

/* Returns text escaped for a terminal. NULL gives "". */
struct safe_text output_text(const char *text);

/* Returns a string field, escaped for a terminal, or `fallback` if it is not there. */
struct safe_text output_field(const json_t *object, const char *key, const char *fallback);

/* Writes a value as one line of ASCII. */
void output_json_line(const json_t *value);

/* Returns an item of a list of strings, escaped for a terminal. */
struct safe_text output_item(const json_t *list, size_t index);

/* Writes one line to stderr, after the program's name. */
void output_remark(const char *format, ...) PRINTF(1, 2);

/* Prints the warnings of a reply to Join on standard error. */
void output_warnings(const json_t *reply);

/* Prints the first few "sources" of a membership or an event, if it has any, after a space. */
void output_sources(const json_t *object);

/* Ends a line that has `margin` columns with `text`, which it escapes and wraps at that margin. */
void output_wrapped(FILE *out, int margin, const char *text);

/* Wraps a remedy. A command after "Run: " gets a line of its own, so that it can be pasted. */
void output_remedy(FILE *out, int margin, const char *remedy);

/* Prints a list of findings or of notes, each after `prefix`. */
void output_findings(FILE *out, const json_t *findings, const char *prefix);

/* Prints the last line of doctor. */
void output_conclusion(FILE *out, size_t findings, bool all_checked);

/* The words that go with a negative errno return. */
#pragma once

#include "lib/base/util.h"

struct error {
    char text[768];
};

/* Replaces the text. Here and below, `error` may be NULL if the caller has no use for words. */
void error_format(struct error *error, const char *format, ...) PRINTF(2, 3);

/* Puts more text in front, such as the place or the operation. */
void error_prefix(struct error *error, const char *format, ...) PRINTF(2, 3);

/* Adds more text at the end. What does not fit is cut. */
void error_append(struct error *error, const char *format, ...) PRINTF(2, 3);

/* Replaces the text and evaluates to `code`, for `return FAIL(...)`. */
#define FAIL(error, code, ...) (error_format((error), __VA_ARGS__), (code))
#define FAIL_MEMORY(error) FAIL((error), -ENOMEM, "out of memory")

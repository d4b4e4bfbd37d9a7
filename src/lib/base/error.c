#include "lib/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static PRINTF(3, 0) void write_at(struct error *error, size_t offset, const char *format,
                                  va_list arguments) {
    vsnprintf(error->text + offset, sizeof(error->text) - offset, format, arguments);
}

void error_format(struct error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    write_at(error, 0, format, arguments);
    va_end(arguments);
}

void error_append(struct error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    write_at(error, strlen(error->text), format, arguments);
    va_end(arguments);
}

void error_prefix(struct error *error, const char *format, ...) {
    const struct error rest = *error;
    va_list arguments;
    va_start(arguments, format);
    write_at(error, 0, format, arguments);
    va_end(arguments);
    error_append(error, "%s", rest.text);
}

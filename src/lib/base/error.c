#include "lib/base/error.h"

void error_format(struct error *error, const char *format, ...) {
    if (error)
        FORMAT_ARGUMENTS(error->text, sizeof(error->text), format);
}

void error_append(struct error *error, const char *format, ...) {
    const size_t used = error ? strlen(error->text) : 0;
    if (error)
        FORMAT_ARGUMENTS(error->text + used, sizeof(error->text) - used, format);
}

void error_prefix(struct error *error, const char *format, ...) {
    if (!error)
        return;
    const struct error rest = *error;
    FORMAT_ARGUMENTS(error->text, sizeof(error->text), format);
    error_append(error, "%s", rest.text);
}

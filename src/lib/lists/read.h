/* Reads groups from a file in any of the formats that people keep them in. */
#pragma once

#include "lib/lists/reader.h"

/* A file, and how it is to be read. */
struct list_file {
    const char *path;
    enum list_format format;
    bool skips_bad; /* a line with a mistake is counted, and does not refuse the file */
    const struct list_access *access; /* NULL for that of this process */
};

/* Looks a format up by the name that --format takes. */
int list_find_format(const char *name, enum list_format *format, struct error *error);

/* Returns that name. */
const char *list_format_name(enum list_format format);

/* Adds the channels of a text to `list`. Errors start with PATH:LINE, and spoil the list. */
int list_read(struct list *list, const struct text *text, struct list_file file,
              struct list_report *report, struct error *error);

/* Does the same in the format that `report` has, and adds to that report. */
int list_read_further(struct list *list, const struct text *text, struct list_file file,
                      struct list_report *report, struct error *error);

#define LIST_ENCODING_NOTE                                                                         \
    "%s: some names are not UTF-8, and were read as Windows-1252; if they look wrong, save the "   \
    "file as UTF-8"

/* Says in a sentence what was skipped for one reason. Returns false if nothing was. */
bool list_describe_skip(const struct list_report *report, enum list_skip why, struct error *words);

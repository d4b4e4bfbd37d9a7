/* Reads the rows of a table, one at a time. */
#pragma once

#include "lib/lists/columns.h"
#include "lib/lists/reader.h"

struct sheet {
    struct row row;
    struct columns columns;
};

/* Surveys the table in `text`. The caller frees the sheet, even after a failure. */
int csv_open(struct sheet **sheet, struct reader *reader, const char *text);

/* Reads the row that starts at reader->line_start, and moves the reader past it. */
int csv_read_row(struct reader *reader, struct sheet *sheet);

/* Frees *sheet, which may be NULL. */
void csv_close(struct sheet **sheet);

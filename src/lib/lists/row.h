/* Splits a row of a table into its cells. A stray quote never takes other rows with it. */
#pragma once

#include "lib/base/error.h"
#include "lib/groups/address_scan.h"

#include <csv.h>

#define ROW_CELLS_MAX 1024U
#define ROW_DELIMITERS ",;\t|"

struct row {
    size_t count;    /* of cells */
    const char *end; /* in the text */
    unsigned lines;  /* more than one if a quoted cell has line ends */

    struct csv_parser parser;
    char *text;
    size_t size, capacity;
    size_t cells[ROW_CELLS_MAX];
    int failure;
    bool has_ended;
    const char *searched; /* up to here, no quote is worth following past its line again */
};

/* Sets up a zeroed row. */
void row_init(struct row *row);

/* Reads the row at `start`. If it has its groups between other delimiters, those are used. */
int row_read(struct row *row, const char *start, char delimiter, struct error *error);

/* Returns a cell, trimmed. One past the end of the row is empty. */
static inline const char *row_cell(const struct row *row, size_t column) {
    return column < row->count ? row->text + row->cells[column] : "";
}

/* True if the text starts with a cell that a spreadsheet writes for an error, such as #N/A. */
bool row_is_error_value(const char *text);

/* True if the text is a comment. */
static inline bool row_is_comment(const char *text) {
    return text[0] == '#' && !row_is_error_value(text);
}

/* Returns the delimiter that stands beside the first group of a text that has one, or ','. */
char row_find_delimiter(const char *text);

/* Gives a copy of a text with ASCII for the wide delimiters beside groups, or NULL for none. */
int row_narrow_delimiters(const char *text, char **copy);

/* Frees the contents. */
void row_clear(struct row *row);

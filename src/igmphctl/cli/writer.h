/* Writes tables and JSON piece by piece, so that a result of any length needs no memory. */
#pragma once

#include "igmphctl/cli/output.h"

#define TABLE_COLUMNS_MAX 40

struct column {
    const char *heading; /* NULL ends the columns */
    int width;           /* at least */
    bool is_right;       /* aligned */
    bool is_name;        /* its cells are cut to the width, and a width of 0 leaves it out */
    bool is_close;       /* one space follows it, and not two */
    bool is_optional; /* it is left out unless a cell was measured that is neither NULL nor "0" */
    bool is_hidden;
};

/* A table on standard output. Whoever makes it sets the columns, and zeroes the rest. */
struct table_writer {
    struct column columns[TABLE_COLUMNS_MAX];
    bool is_measuring; /* cells only widen their columns, until the headings are written */
    bool has_headings;
    size_t next;
};

/* Writes the headings, unless they have been written. */
void table_write_headings(struct table_writer *table);

/* Writes the next cell of a row, escaped. NULL is shown as "-". */
void table_write_cell(struct table_writer *table, const char *text);

/* Formats a short cell, and writes it. */
void table_format_cell(struct table_writer *table, const char *format, ...) PRINTF(2, 3);

/* Ends a row. Before that, the caller may print more text after the last cell. */
void table_end_row(struct table_writer *table);

/* One JSON value. Below, `key` is NULL except in an object. Each json_t is taken over. */
struct json_writer {
    FILE *out;
    bool breaks_lines; /* each item of a list gets a line */
    bool follows_item, has_failed;
};

/* Writes the comma and the key of an item. The caller writes its value. */
void json_write_key(struct json_writer *json, const char *key);

/* Opens an object with '{', or a list with '['. */
void json_write_open(struct json_writer *json, const char *key, char bracket);

/* Closes the innermost object with '}', or list with ']'. */
void json_write_close(struct json_writer *json, char bracket);

/* Writes one item. NULL stands for a lack of memory. */
void json_write_value(struct json_writer *json, const char *key, json_t *value);

/* Opens an object that starts with the members of `members`, which must have some. */
void json_write_open_with(struct json_writer *json, json_t *members);

/* Closes the outermost object or list, and ends the line. Returns -ENOMEM if an item is missing. */
int json_write_end(struct json_writer *json, char bracket);

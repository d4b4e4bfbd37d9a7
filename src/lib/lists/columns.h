/* What the columns of a table are for, from its header and from what its rows have in them. */
#pragma once

#include "lib/groups/channel.h"
#include "lib/lists/row.h"

#define COLUMN_NONE SIZE_MAX

struct column {
    bool has_title, is_source, is_port, is_name, is_channel, is_remark; /* by the header */
    bool is_group, is_address;      /* by the header too; the second includes the first */
    bool has_groups, has_addresses; /* in some row; those addresses are not groups */
    size_t words, numbers;          /* cells of each kind that stand before a group */
    size_t source; /* of its groups; COLUMN_NONE stands for every column of sources */
    size_t port;   /* of its groups, or COLUMN_NONE */
    enum leg leg;  /* by the header */
    size_t leg_b;  /* the column that makes a pair with this one of leg A, or COLUMN_NONE */
};

/* Zeroed, it knows nothing. */
struct columns {
    struct column all[ROW_CELLS_MAX];
    char delimiter;
    bool has_header, has_legs;
    unsigned heading_ends;      /* the last line of the titles and the header */
    bool has_bare_groups;       /* some line has a group and nothing else */
    bool has_text;              /* some cell is more than an address */
    bool has_cell_before_group; /* some row has a first cell, and a group after it */
};

/* Returns what a cell of a header says of its column. */
struct column columns_read_title(const char *cell);

/* Reads all rows of a text, with `row` as scratch. After an error, *line says where. */
int columns_survey(struct columns *columns, struct row *row, const char *text, unsigned *line,
                   struct error *error);

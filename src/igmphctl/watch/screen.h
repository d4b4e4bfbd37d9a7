/* The full-screen view of top, on ncurses. */
#pragma once

#include "igmphctl/watch/table/stream_rows.h"
#include "lib/base/thread.h"

struct screen {
    void *terminal;
    struct background writing; /* to the terminal, which may be stopped */

    bool colour, unicode;
    struct row_view view;
    size_t first_row;
    size_t rows_in_turn; /* that were last drawn from there on, before any was left out */
    char notice[256];    /* stands before the keys, if it is not empty */
};

enum screen_input {
    INPUT_NONE,
    INPUT_CHANGED,
    INPUT_QUIT,
};

/* Takes over the terminal. */
int screen_open(struct screen *screen, FILE *terminal, struct error *error);

/* Starts to give the terminal back, if it was taken. Call it again until it returns true. */
bool screen_close(struct screen *screen);

/* True once the terminal has taken the last picture. The next two functions need that. */
bool screen_is_ready(struct screen *screen);

/* Acts on the keys that are waiting, and on a change of size. */
enum screen_input screen_read_keys(struct screen *screen);

/* Draws the table. `trouble` is NULL or a line to show instead of the keys. */
int screen_draw(struct screen *screen, const struct channel_table *table, uint64_t drops,
                const char *trouble);

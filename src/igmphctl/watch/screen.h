/* The full-screen view of top, on ncurses. */
#pragma once

#include "igmphctl/watch/table/stream_rows.h"

struct screen {
    void *terminal;
    bool colour, unicode;
    enum traffic_order order;
    bool reversed;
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
int screen_open(struct screen *screen, struct error *error);

/* Gives the terminal back, if it was taken. */
void screen_close(struct screen *screen);

/* Acts on the keys that are waiting, and on a change of size. */
enum screen_input screen_read_keys(struct screen *screen);

/* Draws the traffic. `trouble` is NULL or a line to show instead of the keys. */
int screen_draw(struct screen *screen, const struct traffic *traffic, uint64_t drops,
                const char *trouble);

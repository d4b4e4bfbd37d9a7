/* Shows on standard error how far a long command has come. */
#pragma once

#include "igmphctl/cli/loop.h"

/* Whoever makes it sets `loop`, which need not have started, and zeroes the rest. */
struct progress {
    const struct loop *loop;
    uint64_t shown_ms;
    bool has_line;      /* on the terminal, which has to be erased */
    bool also_in_files; /* a file or a pipe gets a line too: the first at once, then every 5 s */
    uint64_t missed;    /* lines that were dropped, and that the reader has yet to be told of */
};

/* Rewrites a line on the terminal, ten times a second at most. */
void progress_show(struct progress *progress, const char *format, ...) PRINTF(2, 3);

/* Erases the line. */
void progress_end(struct progress *progress);

/* Shows on standard error how far a long command has come. */
#pragma once

#include "lib/base/util.h"

/* Zeroed, it has shown nothing. */
struct progress {
    uint64_t shown_ms;
    bool has_line; /* on the terminal, which has to be erased */
};

/* Rewrites a line on the terminal, ten times a second at most. Without one it does nothing. */
void progress_show(struct progress *progress, const char *format, ...) PRINTF(2, 3);

/* Likewise, but a file or a pipe gets a line too: the first at once, and then every 5 s. */
void progress_log(struct progress *progress, const char *format, ...) PRINTF(2, 3);

/* Erases the line. */
void progress_end(struct progress *progress);

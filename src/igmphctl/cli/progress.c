#include "igmphctl/cli/progress.h"

#include "igmphctl/cli/output.h"

#include <unistd.h>

enum {
    TERMINAL_EVERY_MS = 100,
    FILE_EVERY_MS = 5000,
    BACKLOG_MAX = 1024, /* bytes; further lines would be out of date when they are read */
};

void progress_show(struct progress *progress, const char *format, ...) {
    const uint64_t waited_ms = clock_now_ms() - progress->shown_ms;
    if (waited_ms < (progress->has_line ? TERMINAL_EVERY_MS : FILE_EVERY_MS) &&
        progress->shown_ms != 0)
        return;
    const bool is_terminal = isatty(STDERR_FILENO);
    if (!is_terminal && !progress->also_in_files)
        return;
    if (loop_backlog(&progress->loop->errors) > BACKLOG_MAX) {
        progress->missed++;
        progress->shown_ms = clock_now_ms();
        return;
    }
    if (progress->missed > 0)
        progress_end(progress);
    char line[160];
    FORMAT_ARGUMENTS(line, sizeof(line), format);
    fprintf(stderr, is_terminal ? "\r\033[K%.79s" : "%s\n", line);
    progress->shown_ms = clock_now_ms();
    progress->has_line = is_terminal;
}

void progress_end(struct progress *progress) {
    if (progress->has_line)
        fputs("\r\033[K", stderr);
    if (progress->missed > 0)
        output_remark("%ju progress line%s missed, because the reader was too slow",
                      (uintmax_t)progress->missed, util_plural(progress->missed));
    *progress = (struct progress){progress->loop, .also_in_files = progress->also_in_files};
}

#include "igmphctl/cli/progress.h"

#include "lib/base/clock.h"

#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

enum {
    TERMINAL_EVERY_MS = 100,
    FILE_EVERY_MS = 5000,
};

/* A reader that has stalled must not hold up the command's timers. */
PRINTF(3, 0)
static void show(struct progress *progress, bool also_in_files, const char *format,
                 va_list arguments) {
    const uint64_t waited_ms = clock_now_ms() - progress->shown_ms;
    if (waited_ms < (progress->has_line ? TERMINAL_EVERY_MS : FILE_EVERY_MS) &&
        progress->shown_ms != 0)
        return;
    const bool is_terminal = isatty(STDERR_FILENO);
    if (!(is_terminal || also_in_files) || poll(&(struct pollfd){STDERR_FILENO, POLLOUT}, 1, 0) < 1)
        return;
    char line[160];
    vsnprintf(line, sizeof(line), format, arguments);
    fprintf(stderr, is_terminal ? "\r\033[K%.79s" : "%s\n", line);
    *progress = (struct progress){clock_now_ms(), is_terminal};
}

void progress_show(struct progress *progress, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    show(progress, false, format, arguments);
    va_end(arguments);
}

void progress_log(struct progress *progress, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    show(progress, true, format, arguments);
    va_end(arguments);
}

void progress_end(struct progress *progress) {
    if (progress->has_line)
        fputs("\r\033[K", stderr);
    *progress = (struct progress){0};
}

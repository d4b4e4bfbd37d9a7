/* Reads a long file of /proc a page at a time, since the kernel is slow to print it. */
#pragma once

#include <stdbool.h>

struct proc_file;

typedef void line_handler(void *context, const char *line);

/* Opens a file. */
int proc_file_open(struct proc_file **out, const char *path);

/* Hands over the lines of the next page. Returns 0 at the end, and 1 before it. */
int proc_file_continue(struct proc_file *file, line_handler *handler, void *context);

/* True if all lines so far were printed in one go, so that none can have been skipped. */
bool proc_file_is_one_page(const struct proc_file *file);

/* Closes *file unless it is NULL, and sets it to NULL. */
void proc_file_close(struct proc_file **file);

/* Hands over all lines of a file, for those who can wait. */
int proc_file_read(const char *path, line_handler *handler, void *context);

/* Hands over the id of each process. */
void proc_file_list_processes(void (*handler)(void *context, int pid), void *context);

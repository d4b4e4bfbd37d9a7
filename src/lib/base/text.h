/* The one reader of files that people write, however they were saved or typed. */
#pragma once

#include "lib/base/error.h"

#define TEXT_BYTES_MAX (128U << 20)
#define TEXT_GROWTH 3U /* bytes of UTF-8 that one byte of another encoding can become */

struct text {
    char *data;    /* lines end in \n, and every kind of blank but a tab is a space */
    char *next;    /* the first line not yet returned */
    unsigned line; /* the number of the line last returned */
};

/* Decodes UTF-16, UTF-32 or the encoding that XML declares. Other bytes stay as they are. */
int text_decode(struct text *text, const void *bytes, size_t length, struct error *error);

/* Opens a file. One that another file names must be regular, since a pipe would hang the reader. */
int text_open(const char *path, bool must_be_regular, struct error *error);

/* Reads, decodes and closes a file. A negative `fd` is returned as it is. Errors name the path. */
int text_read_file(struct text *text, int fd, const char *path, struct error *error);

/* True if the bytes are valid UTF-8. */
bool text_is_utf8(const char *bytes, size_t length);

/* Writes UTF-8 and a NUL, in at most TEXT_GROWTH * length + 1 bytes. Returns the new length. */
size_t text_from_windows_1252(char *out, const char *bytes, size_t length);

/*
 * Returns a copy for a parser that takes only UTF-8, or NULL. Each part that begins with one of
 * `starts` is judged alone, and read as Windows-1252 if it is not UTF-8.
 */
char *text_copy_as_utf8(const char *string, const char *starts);

/* Returns how many bytes of a string fit in `most`, without cutting a character of UTF-8. */
size_t text_fit(const char *string, size_t most);

/* Writes the path that `file` means by `path`: a relative one starts from its directory. */
void text_path_beside(char *out, size_t size, const char *file, const char *path);

/* Returns what printf() would print, for the caller to free; or NULL. */
char *text_format(const char *format, ...) PRINTF(1, 2);

/* Returns a copy of a path that means the same from any directory, or NULL. */
char *text_absolute_path(const char *path);

/* Copies the first `length` bytes of a string, or as many as it has and as fit, with a NUL. */
void text_copy_start(char *out, size_t size, const char *string, size_t length);

/* Turns tabs into spaces, in place. */
char *text_untab(char *string);

/* Gives the next line that is not empty, without its comment. Returns 1, or 0 at the end. */
int text_next_line(struct text *text, char **line, struct error *error);

/* Removes the spaces around a string, in place. */
char *text_trim(char *string);

/* Frees the contents. */
void text_clear(struct text *text);

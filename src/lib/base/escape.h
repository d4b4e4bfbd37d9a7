/* Makes untrusted bytes safe to show in a terminal or a log. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Room for the escaped form of `length` bytes. */
#define ESCAPED_SIZE(length) (4 * (size_t)(length) + 1)

/* Decodes one UTF-8 character. Returns its length, or 0 if the bytes are not valid UTF-8. */
size_t escape_decode_utf8(const char *text, size_t length, uint32_t *character);

/* Copies printable UTF-8 and writes every other byte as \xNN. Cuts to fit. Returns `out`. */
const char *escape_text(char *out, size_t size, const char *text);

/* Writes bytes as ASCII with C escapes, so that they can be recovered. Returns `out`. */
const char *escape_bytes(char *out, size_t size, const void *bytes, size_t length);

struct shell_word {
    char text[1024];
};

/* Returns `text` as one word for a shell, in printable characters. Most words stay as they are. */
struct shell_word escape_shell(const char *text);

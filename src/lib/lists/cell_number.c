#include "lib/lists/cell_number.h"

#include <strings.h>

#define DIGITS "0123456789"

/* Copies a short cell, with ASCII for the full-width digits U+FF10 to U+FF19. */
static bool narrow(char *out, size_t size, const char *cell) {
    size_t length = 0;
    for (; *cell && length + 1 < size; length++) {
        const bool is_wide = strncmp(cell, "\xef\xbc", 2) == 0 && (uint8_t)(cell[2] - 0x90) < 10;
        out[length] = (char)(is_wide ? '0' + (cell[2] & 0xf) : *cell);
        cell += is_wide ? 3 : 1;
    }
    out[length] = '\0';
    return !*cell;
}

bool cell_number_read(const char *cell, uint32_t max, uint32_t *number) {
    char text[32];
    if (!narrow(text, sizeof(text), cell))
        return false;
    size_t whole = strspn(text, DIGITS);
    if (whole == 0 || !text[whole])
        return util_parse_number(text, whole, max, number);
    if (!strchr(".,' ", text[whole]))
        return false;
    const char mark = text[whole];
    memmove(text + whole, text + whole + 1, strlen(text + whole));
    const size_t digits = strspn(text, DIGITS);
    const char *rest = text + digits;
    uint32_t shift = !*rest && whole <= 3 && digits == whole + 3 ? 3 : 0; /* it marked thousands */
    if (*rest && (strncasecmp(rest, "E+", 2) != 0 ||
                  !util_parse_number(rest + 2, strlen(rest + 2), 9, &shift)))
        return false;
    if (digits == whole || (shift == 0 && !strchr(".,", mark)) || whole + shift >= sizeof(text))
        return false;
    whole += shift;
    memset(text + digits, '0', sizeof(text) - digits - 1);
    text[sizeof(text) - 1] = '\0';
    return !text[whole + strspn(text + whole, "0")] && util_parse_number(text, whole, max, number);
}

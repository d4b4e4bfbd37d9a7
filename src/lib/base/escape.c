#include "lib/base/escape.h"

#include <stdio.h>
#include <string.h>

size_t escape_decode_utf8(const char *text, size_t length, uint32_t *character) {
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t lead = (uint8_t)text[0];
    *character = lead;
    if (lead < 0x80)
        return 1;
    const size_t size = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    if (lead < 0xc2 || lead > 0xf4 || size > length)
        return 0;
    uint32_t value = lead & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if (((uint8_t)text[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | ((uint8_t)text[i] & 0x3f);
    }
    if (value < smallest[size] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *character = value;
    return size;
}

static bool is_printable(uint32_t c) {
    const bool control = c < 0x20 || (c >= 0x7f && c <= 0x9f);
    const bool steers_layout = (c >= 0x200b && c <= 0x200f) || (c >= 0x2028 && c <= 0x202e) ||
                               (c >= 0x2066 && c <= 0x2069);
    return !control && !steers_layout;
}

const char *escape_text(char *out, size_t size, const char *text) {
    size_t used = 0;
    for (size_t left = strlen(text); left > 0 && used + 4 < size;) {
        uint32_t character;
        size_t length = escape_decode_utf8(text, left, &character);
        if (length > 0 && is_printable(character)) {
            memcpy(out + used, text, length);
            used += length;
        } else {
            used += (size_t)snprintf(out + used, 5, "\\x%02x", (uint8_t)*text);
            length = 1;
        }
        text += length;
        left -= length;
    }
    out[used] = '\0';
    return out;
}

const char *escape_bytes(char *out, size_t size, const void *bytes, size_t length) {
    static const char special[] = "\\\n\r\t";
    size_t used = 0;
    for (size_t i = 0; i < length && used + 4 < size; i++) {
        const uint8_t byte = ((const uint8_t *)bytes)[i];
        const char *found = byte ? strchr(special, byte) : NULL;
        if (found) {
            out[used++] = '\\';
            out[used++] = "\\nrt"[found - special];
        } else if (byte >= 0x20 && byte < 0x7f) {
            out[used++] = (char)byte;
        } else {
            used += (size_t)snprintf(out + used, 5, "\\x%02x", byte);
        }
    }
    out[used] = '\0';
    return out;
}

/* Only $'...' can hold bytes that must not reach a terminal. */
struct shell_word escape_shell(const char *text) {
    static const char harmless[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+.,/:@";
    struct shell_word word;
    const bool plain = text[0] && !text[strspn(text, harmless)];
    const bool printable = strcmp(escape_text(word.text, sizeof(word.text), text), text) == 0;
    if (plain && printable)
        return word;
    size_t used = (size_t)snprintf(word.text, 3, "%s", printable ? "'" : "$'");
    for (; *text && used + 6 < sizeof(word.text); text++)
        if (!printable && !strchr(harmless, *text))
            used += (size_t)snprintf(word.text + used, 5, "\\x%02x", (uint8_t)*text);
        else if (*text == '\'')
            used += (size_t)snprintf(word.text + used, 5, "'\\''");
        else
            word.text[used++] = *text;
    snprintf(word.text + used, 2, "'");
    return word;
}

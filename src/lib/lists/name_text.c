#include "lib/lists/name_text.h"

#include "lib/base/escape.h"

#include <string.h>

/*
 * Western names have an accent here and there. Other code pages have whole words of such bytes,
 * and are left alone, since an escaped byte misleads less than a wrong letter.
 */
static bool is_western(const char *name, size_t length) {
    size_t run = 0;
    bool is_utf8 = true;
    for (size_t i = 0; i < length;) {
        uint32_t character;
        const size_t size =
            (uint8_t)name[i] < 0x80 ? 1 : escape_decode_utf8(name + i, length - i, &character);
        run = (uint8_t)name[i] < 0x80 ? 0 : run + MAX(size, 1);
        if (run > 2)
            return false;
        is_utf8 &= size > 0;
        i += MAX(size, 1);
    }
    return !is_utf8;
}

/* Windows-1252 is Latin-1 with letters in place of its control characters. */
static size_t write_western(char out[3], uint8_t byte) {
    static const uint16_t windows[] = u"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";
    const unsigned character = byte >= 0x80 && byte < 0xa0 ? windows[byte - 0x80] : byte;
    const size_t size = character < 0x80 ? 1 : character < 0x800 ? 2 : 3;
    static const uint8_t leads[] = {0, 0, 0xc0, 0xe0};
    out[0] = (char)(leads[size] | character >> 6 * (size - 1));
    for (size_t i = 1; i < size; i++)
        out[i] = (char)(0x80 | (character >> 6 * (size - 1 - i) & 0x3f));
    return size;
}

size_t name_text_write(char out[NAME_TEXT_SIZE], const char *name) {
    size_t length = strnlen(name, NAME_TEXT_MAX);
    for (int i = 0; i < 3 && ((uint8_t)name[length] & 0xc0) == 0x80; i++)
        length--; /* so that no character of UTF-8 is cut in two */
    size_t used = 0;
    if (is_western(name, length))
        for (size_t i = 0; i < length && used + 3 <= NAME_TEXT_MAX; i++)
            used += write_western(out + used, (uint8_t)name[i]);
    else
        memcpy(out, name, used = length);
    out[used] = '\0';
    return used;
}

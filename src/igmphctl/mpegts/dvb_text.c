#include "igmphctl/mpegts/dvb_text.h"

#include "lib/base/escape.h"
#include "lib/base/text.h"

#include <bitstream/dvb/si/strings.h>
#include <iconv.h>

#define DEFAULT_TABLE "ISO6937"

enum {
    SHIFT_OUT = 0x0e,
    SHIFT_IN = 0x0f,
    FIRST_CONTROL = 0x80,
    LINE_BREAK = 0x8a,
    LAST_CONTROL = 0x9f,
    WIDE_CONTROLS = 0xe000, /* tables of two bytes have the controls this much higher */
};

/* ISDB has a code of its own (ARIB STD-B24), which looks like the default table and has shifts. */
static bool is_of_isdb(const uint8_t *bytes, size_t size, uint16_t network) {
    const bool is_japanese =
        network == 4 || network == 6 || network == 7 || (network >= 0x7880 && network <= 0x7fe8);
    return is_japanese || memchr(bytes, SHIFT_OUT, size) || memchr(bytes, SHIFT_IN, size);
}

/* The controls of annex A only mark the short form of a name, or break a line. */
static void remove_controls(char *text) {
    char *out = text;
    uint32_t character;
    for (size_t length; *text && (length = escape_decode_utf8(text, strlen(text), &character)) > 0;
         text += length) {
        const uint32_t code = character - (character >= WIDE_CONTROLS ? WIDE_CONTROLS : 0);
        if (code == LINE_BREAK)
            *out++ = ' ';
        else if (code < FIRST_CONTROL || code > LAST_CONTROL)
            out = (char *)memmove(out, text, length) + length;
    }
    *out = '\0';
}

char *dvb_text_decode(const uint8_t *bytes, uint8_t size, uint16_t network) {
    size_t left = size;
    const char *table = dvb_string_get_encoding(&bytes, &left, DEFAULT_TABLE);
    if (!table || !table[0] ||
        (strcmp(table, DEFAULT_TABLE) == 0 && is_of_isdb(bytes, left, network)))
        return NULL;
    char coded[UINT8_MAX];
    char text[TEXT_GROWTH * UINT8_MAX + 1] = "";
    char *in = memcpy(coded, bytes, left);
    iconv_t converter = iconv_open("UTF-8", table);
    if ((intptr_t)converter == -1)
        return NULL;
    const size_t result =
        iconv(converter, &in, &left, &(char *){text}, &(size_t){sizeof(text) - 1});
    iconv_close(converter);
    remove_controls(text);
    const char *name = text_trim(text);
    return result != (size_t)-1 && name[0] ? strdup(name) : NULL;
}

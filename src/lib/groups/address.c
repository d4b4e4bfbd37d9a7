#include "lib/groups/address.h"

int address_parse(const char *text, size_t length, uint32_t *address, struct error *error) {
    const char *const end = text + length;
    bool leading_zero = false;
    uint32_t value = 0;
    for (int octet = 0; octet < 4; octet++) {
        const char *start = text;
        uint32_t number = 0;
        while (text < end && text - start < 4 && *text >= '0' && *text <= '9')
            number = number * 10 + (uint32_t)(*text++ - '0');
        leading_zero |= text - start > 1 && *start == '0';
        if (text == start || number > 255 ||
            (octet < 3 ? text == end || *text++ != '.' : text != end))
            return FAIL(error, -EINVAL, "not an IPv4 address (four numbers of 0 to 255)");
        value = value << 8 | number;
    }
    if (leading_zero)
        return FAIL(error, -EINVAL,
                    "a leading zero is ambiguous (octal or decimal); write the number without it");
    *address = value;
    return 0;
}

size_t address_write(char *out, uint32_t address) {
    size_t length = 0;
    for (int shift = 24; shift >= 0; shift -= 8) {
        const uint32_t octet = address >> shift & 0xff;
        if (octet >= 100)
            out[length++] = (char)('0' + octet / 100);
        if (octet >= 10)
            out[length++] = (char)('0' + octet / 10 % 10);
        out[length++] = (char)('0' + octet % 10);
        out[length++] = shift ? '.' : '\0';
    }
    return length - 1;
}

struct address_text address_format(uint32_t address) {
    struct address_text result;
    address_write(result.text, address);
    return result;
}

void address_to_mac(uint32_t group, uint8_t mac[6]) {
    mac[0] = 0x01;
    mac[1] = 0x00;
    mac[2] = 0x5e;
    mac[3] = group >> 16 & 0x7f;
    mac[4] = group >> 8 & 0xff;
    mac[5] = group & 0xff;
}

/* The format is that of draft-ietf-opsawg-pcapng. */
#include "igmphctl/capture/pcapng.h"

#include "lib/base/text.h"

#include <pcap/dlt.h>

#define BLOCK_BYTES_MAX (16U << 20)

enum {
    BLOCK_SECTION = 0x0a0d0d0a,
    BLOCK_INTERFACE = 1,
    BLOCK_OLD_PACKET = 2,
    BLOCK_SIMPLE_PACKET = 3,
    BLOCK_PACKET = 6,
    BYTE_ORDER_MARK = 0x1a2b3c4d,
    FRAMING_BYTES = 12, /* a block's type, and its length at both ends */
    INTERFACE_OPTIONS_AT = 8,
    PACKET_BYTES_AT = 20,
    OPTION_NAME = 2,
    OPTION_RESOLUTION = 9,
    OPTION_OFFSET = 14,
    LINKTYPE_RAW = 101,
};

struct pcapng_interface {
    int type;
    uint64_t ticks_per_s;
    double offset_s;
    char name[LINK_NAME_SIZE];
};

static uint64_t read_number(const struct pcapng *file, const uint8_t *bytes, size_t size) {
    uint64_t number = 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | bytes[file->is_big_endian ? i : size - 1 - i];
    return number;
}

static int fail(struct pcapng *file, const char *why) {
    file->failure = why;
    return -1;
}

/* Returns 1 with the type and the size of the body, or 0 at the end. */
static int read_block(struct pcapng *file, uint32_t *type, size_t *size) {
    uint8_t head[FRAMING_BYTES];
    const size_t got = fread(head, 1, sizeof(head), file->stream);
    if (got < sizeof(head))
        return got == 0 && file->has_section && !ferror(file->stream)
                   ? 0
                   : fail(file, "truncated block");
    *type = (uint32_t)read_number(file, head, 4);
    if (*type == BLOCK_SECTION) {
        file->is_big_endian = wire_get32(head + 8) == BYTE_ORDER_MARK;
        file->has_section = read_number(file, head + 8, 4) == BYTE_ORDER_MARK;
        file->count = 0;
    }
    const size_t length = read_number(file, head + 4, 4);
    if (!file->has_section)
        return fail(file, "unknown file format");
    if (length < FRAMING_BYTES || length % 4 != 0 || length > BLOCK_BYTES_MAX)
        return fail(file, "a block has an impossible length");
    *size = length - FRAMING_BYTES;
    if (ARRAY_RESERVE(file->block, file->block_capacity, *size + 4) < 0)
        return fail(file, "out of memory");
    memcpy(file->block, head + 8, 4);
    if (fread(file->block + 4, 1, *size, file->stream) < *size)
        return fail(file, "truncated block");
    return read_number(file, file->block + *size, 4) == length
               ? 1
               : fail(file, "the two lengths of a block differ");
}

static void read_option(const struct pcapng *file, struct pcapng_interface *interface,
                        uint64_t code, const uint8_t *value, size_t size) {
    if (code == OPTION_NAME) {
        char name[2 * LINK_NAME_SIZE] = "";
        memcpy(name, value, MIN(size, sizeof(name) - 1));
        memcpy(interface->name, name, text_fit(name, LINK_NAME_SIZE - 1));
    } else if (code == OPTION_RESOLUTION && size == 1) {
        interface->ticks_per_s = 1;
        for (unsigned power = value[0] & 0x7fU;
             power > 0 && interface->ticks_per_s <= UINT64_MAX / 10; power--)
            interface->ticks_per_s *= value[0] & 0x80 ? 2 : 10;
    } else if (code == OPTION_OFFSET && size == 8) {
        interface->offset_s = (double)(int64_t)read_number(file, value, 8);
    }
}

static int add_interface(struct pcapng *file, size_t size) {
    if (size < INTERFACE_OPTIONS_AT || file->count == PCAPNG_INTERFACES_MAX)
        return fail(file, "an interface's block is too short, or there are over 4,096");
    const int type = (int)read_number(file, file->block, 2);
    struct pcapng_interface interface = {type == LINKTYPE_RAW ? DLT_RAW : type, 1000000};
    for (size_t at = INTERFACE_OPTIONS_AT; at + 4 <= size;) {
        const size_t length = MIN(read_number(file, file->block + at + 2, 2), size - at - 4);
        read_option(file, &interface, read_number(file, file->block + at, 2), file->block + at + 4,
                    length);
        at += 4 + (length + 3) / 4 * 4;
    }
    return ARRAY_APPEND(file->interfaces, file->count, file->capacity, interface) < 0
               ? fail(file, "out of memory")
               : 0;
}

/* A simple block is from the first interface, and has no time stamp. */
static int read_packet(struct pcapng *file, uint32_t type, size_t size, struct file_frame *frame) {
    const bool is_simple = type == BLOCK_SIMPLE_PACKET;
    const size_t at = is_simple ? 4 : PACKET_BYTES_AT;
    const uint8_t *body = file->block;
    const size_t id =
        is_simple || size < at ? 0 : read_number(file, body, type == BLOCK_PACKET ? 4 : 2);
    if (size < at || id >= file->count)
        return fail(file, "a packet's block is too short, or names an unknown interface");
    const struct pcapng_interface *interface = &file->interfaces[id];
    const size_t wire_bytes = read_number(file, body + at - 4, 4);
    const size_t captured =
        is_simple ? MIN(wire_bytes, size - at) : read_number(file, body + 12, 4);
    if (captured > size - at)
        return fail(file, "a packet is longer than its block");
    if (!is_simple) {
        const uint64_t ticks =
            read_number(file, body + 4, 4) << 32 | read_number(file, body + 8, 4);
        const uint64_t whole_s = ticks / interface->ticks_per_s;
        file->stamp_s =
            (double)whole_s + interface->offset_s +
            (double)(ticks % interface->ticks_per_s) * (1 / (double)interface->ticks_per_s);
    }
    *frame = (struct file_frame){file->stamp_s, interface->type, body + at, captured, wire_bytes};
    if (file->count > 1 && (id > 0 || !file->began_with_one_interface)) {
        memcpy(frame->link.name, interface->name, LINK_NAME_SIZE);
        link_label_set(&frame->link, TAG_FILE_INTERFACE, (uint32_t)id);
    }
    file->began_with_one_interface |= file->count == 1;
    return 1;
}

int pcapng_open(struct pcapng *file) {
    return read_block(file, &(uint32_t){0}, &(size_t){0}) > 0 ? 0 : -1;
}

int pcapng_next(struct pcapng *file, struct file_frame *frame) {
    uint32_t type;
    size_t size;
    int r;
    while ((r = read_block(file, &type, &size)) > 0) {
        if (type == BLOCK_PACKET || type == BLOCK_OLD_PACKET || type == BLOCK_SIMPLE_PACKET)
            return read_packet(file, type, size, frame);
        if (type == BLOCK_INTERFACE && add_interface(file, size) < 0)
            return -1;
    }
    return r;
}

void pcapng_clear(struct pcapng *file) {
    free(file->interfaces);
    free(file->block);
    *file = (struct pcapng){0};
}

/*
 * Reads the frames of a pcapng file. libpcap does not say which interface a frame is from, and
 * refuses a file whose interfaces differ in link type or snap length.
 */
#pragma once

#include "igmphctl/capture/link_layer.h"

#define PCAPNG_FIRST_BYTE 0x0a /* no pcap file begins with it */
#define PCAPNG_INTERFACES_MAX 4096U

/* Whoever makes it sets `stream`, and zeroes the rest. */
struct pcapng {
    FILE *stream;
    bool has_section, is_big_endian;
    bool began_with_one_interface; /* which then keeps its empty label when others are added */
    struct pcapng_interface *interfaces; /* of the section */
    size_t count, capacity;
    uint8_t *block; /* the last that was read, from after its length */
    size_t block_capacity;
    double stamp_s;      /* of the last frame */
    const char *failure; /* why reading has failed */
};

/* Reads the first block. Returns 0 or -1. */
int pcapng_open(struct pcapng *file);

/* Reads a frame, which lasts until the next call. Returns 1, 0 at the end, or -1. */
int pcapng_next(struct pcapng *file, struct file_frame *frame);

/* Frees the contents, and leaves the stream open. */
void pcapng_clear(struct pcapng *file);

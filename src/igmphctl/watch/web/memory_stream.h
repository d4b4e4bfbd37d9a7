/* Output to memory. Unlike open_memstream(), it never holds much more than was written. */
#pragma once

#include "lib/base/util.h"

/* Zeroed, it is empty. Its owner frees `bytes`. */
struct memory_stream {
    char *bytes;
    size_t size, capacity;
};

/* Returns a stream that appends to the buffer, or NULL. */
FILE *memory_stream_open(struct memory_stream *buffer);

/* Closes such a stream, which may be NULL. Returns -ENOMEM unless all was written. */
int memory_stream_close(FILE *stream);

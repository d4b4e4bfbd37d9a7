/* Output to memory. Unlike open_memstream(), it never holds much more than was written. */
#pragma once

#include "lib/base/util.h"

/* Zeroed, it is empty. Its owner frees `bytes`. */
struct buffer {
    char *bytes;
    size_t size, capacity;
};

/* Returns a stream that appends to the buffer, or NULL. */
FILE *buffer_open(struct buffer *buffer);

/* Closes such a stream, which may be NULL. Returns -ENOMEM unless all was written. */
int buffer_close(FILE *stream);

#include "igmphctl/watch/web/memory_stream.h"

#include <stdio_ext.h>

static ssize_t append(void *cookie, const char *bytes, size_t size) {
    struct memory_stream *buffer = cookie;
    if (ARRAY_RESERVE(buffer->bytes, buffer->capacity, buffer->size + size) < 0)
        return 0;
    memcpy(buffer->bytes + buffer->size, bytes, size);
    buffer->size += size;
    return (ssize_t)size;
}

FILE *memory_stream_open(struct memory_stream *buffer) {
    FILE *stream = fopencookie(buffer, "w", (cookie_io_functions_t){.write = append});
    if (stream)
        __fsetlocking(stream, FSETLOCKING_BYCALLER);
    return stream;
}

int memory_stream_close(FILE *stream) {
    const bool has_failed = !stream || ferror(stream);
    return (stream && fclose(stream) != 0) || has_failed ? -ENOMEM : 0;
}

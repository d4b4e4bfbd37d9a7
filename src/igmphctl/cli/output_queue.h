/*
 * Output that a thread writes, so that a reader which stalls holds up nothing else. O_NONBLOCK is
 * no way to that: it would also change the terminal or the pipe for the programs that share it.
 */
#pragma once

#include "lib/base/util.h"

#include <pthread.h>
#include <stdatomic.h>

/* It lasts until the process ends, since its thread may never return from a write. */
struct output_queue {
    int fd;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct evbuffer *queued, *writing;
    atomic_size_t backlog; /* bytes in both */
    atomic_int failure;    /* the errno of a write, after which all output is discarded */
};

/* Starts a queue for a descriptor. Returns NULL for want of memory or of a thread. */
struct output_queue *output_queue_start(int fd);

/* Appends bytes, without waiting. */
void output_queue_add(struct output_queue *queue, const void *bytes, size_t size);

/* Waits up to `timeout_ms` for the backlog to fall to `most` bytes. Returns true if it has. */
bool output_queue_wait(struct output_queue *queue, size_t most, uint64_t timeout_ms);

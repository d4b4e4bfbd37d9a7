#include "igmphctl/cli/output_queue.h"

#include "lib/base/clock.h"
#include "lib/base/thread.h"

#include <event2/buffer.h>
#include <limits.h>
#include <signal.h>
#include <unistd.h>

/* Small writes let the backlog show that a slow reader is still reading. */
static size_t write_some(struct output_queue *queue) {
    const size_t before = evbuffer_get_length(queue->writing);
    if (queue->failure == 0 && evbuffer_write_atmost(queue->writing, queue->fd, PIPE_BUF) < 0) {
        const int failure = errno;
        if (failure == EPIPE) /* this thread blocks all signals */
            kill(getpid(), SIGPIPE);
        queue->failure = failure;
    }
    if (queue->failure != 0)
        evbuffer_drain(queue->writing, before);
    return before - evbuffer_get_length(queue->writing);
}

static void *write_for_ever(void *context) {
    struct output_queue *queue = context;
    for (size_t written = 0;; written = write_some(queue)) {
        pthread_mutex_lock(&queue->lock);
        queue->backlog -= written;
        pthread_cond_broadcast(&queue->changed);
        while (queue->backlog == 0)
            pthread_cond_wait(&queue->changed, &queue->lock);
        evbuffer_add_buffer(queue->writing, queue->queued);
        pthread_mutex_unlock(&queue->lock);
    }
    return NULL;
}

struct output_queue *output_queue_start(int fd) {
    struct output_queue *queue = malloc(sizeof(*queue));
    pthread_t thread;
    if (!queue)
        return NULL;
    *queue = (struct output_queue){fd, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER,
                                   evbuffer_new(), evbuffer_new()};
    return queue->queued && queue->writing && thread_start(&thread, write_for_ever, queue) == 0
               ? queue
               : NULL;
}

void output_queue_add(struct output_queue *queue, const void *bytes, size_t size) {
    pthread_mutex_lock(&queue->lock);
    if (evbuffer_add(queue->queued, bytes, size) == 0)
        queue->backlog += size;
    else
        queue->failure = ENOMEM;
    pthread_mutex_unlock(&queue->lock);
    pthread_cond_broadcast(&queue->changed);
}

bool output_queue_wait(struct output_queue *queue, size_t most, uint64_t timeout_ms) {
    const struct timespec until = clock_timespec(clock_now_ns() + timeout_ms * NS_PER_MS);
    pthread_mutex_lock(&queue->lock);
    for (int r = 0; r == 0 && queue->backlog > most;)
        r = pthread_cond_clockwait(&queue->changed, &queue->lock, CLOCK_MONOTONIC, &until);
    pthread_mutex_unlock(&queue->lock);
    return queue->backlog <= most;
}

/* Threads for the few things that would block the event loop. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* Starts a thread that has a small stack and gets no signals. Returns 0 or a negative errno. */
int thread_start(pthread_t *thread, void *(*run)(void *context), void *context);

/* Lowers the priority of the calling thread, unless it is the main one. */
void thread_give_way(void);

/* Work that the loop polls for. Zeroed, it has not begun. */
struct background {
    pthread_t thread;
    bool is_running;
};

/*
 * Starts `run` in a thread, or looks whether that has ended. Returns true once it has. Work that is
 * not `long_lasting`, or that gets no thread, is done at once.
 */
bool thread_poll(struct background *work, void *(*run)(void *context), void *context,
                 bool long_lasting);

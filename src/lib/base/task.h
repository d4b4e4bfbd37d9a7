/*
 * Work that takes turns. libevent runs every callback that is ready before it looks at its sockets
 * again, so hundreds of busy links would keep a client waiting. Tasks share one callback instead,
 * which runs them in order for a few milliseconds.
 */
#pragma once

#include "lib/base/util.h"

#include <event2/event.h>
#include <event2/event_struct.h>
#include <sys/queue.h>

#define TASK_SLICE_NS 2000000U /* about how long one run of a task should take at most */

/* Zeroed, it may be cleared. */
struct tasks {
    TAILQ_HEAD(, task) due;
    struct event event;
    bool running;
};

/* Zeroed, it may be cleared. */
struct task {
    TAILQ_ENTRY(task) siblings;
    struct tasks *tasks;
    struct event timer;
    void (*run)(void *context); /* may clear its own task */
    void *context;
    bool is_due;
};

/* Sets up an empty queue on an event loop. */
void tasks_init(struct tasks *tasks, struct event_base *base);

/* Stops the queue, once its tasks have been cleared. */
void tasks_clear(struct tasks *tasks);

/* Sets up a task that is not scheduled. It must not be moved afterwards. */
void task_init(struct task *task, struct tasks *tasks, void (*run)(void *context), void *context);

/* Has the task run once, from `at_ms` on, instead of when it would have. NEVER_MS cancels it. */
void task_schedule(struct task *task, uint64_t at_ms);

/* True if the task is going to run. */
bool task_is_scheduled(const struct task *task);

/* Cancels a task for good, so that its memory may be freed. */
void task_clear(struct task *task);

/* Defines the function `name` for task_init(), which passes its context to `function`. */
#define TASK_CALLBACK(name, function)                                                              \
    static void name(void *context) {                                                              \
        function(context);                                                                         \
    }

/*
 * The event loop of every live verb: inputs, signals, a timeout, and output that does not block.
 *
 * Once it has started, stdout and stderr write to queues. A live verb looks at loop_backlog()
 * before it prints, and so never waits. Results are printed after the groups are left. They wait
 * for the reader until a signal comes; if a signal has ended the verb, only while the reader reads.
 */
#pragma once

#include "lib/base/clock.h"
#include "lib/base/error.h"

#define LOOP_FOR_EVER UINT64_MAX
#define LOOP_BACKLOG_MAX (8U << 20) /* bytes; a live verb prints nothing beyond them */
#define LOOP_STALL_MS 2000U         /* without progress, after which a reader has stalled */

/* Standard output or standard error. */
struct loop_output {
    struct loop *loop;
    struct output_queue *queue; /* shared if both are one file, which keeps their order */
    FILE *original;
    bool is_abandoned; /* the wait for its reader was ended */
};

/* Zeroed, it has not started. */
struct loop {
    struct event_base *base;
    struct loop_input *inputs; /* of the next turn */
    size_t input_count, input_capacity;
    int timer_fd;
    int signal_fd; /* -1 until signals are caught */
    uint64_t deadline_ns;

    unsigned signals; /* how many have come */
    int end;          /* -EINTR after a signal, else -ETIMEDOUT after the timeout, else 0 */
    struct loop_output output, errors;
};

/* Starts the loop, and puts the queues behind stdout and stderr. */
int loop_start(struct loop *loop, struct error *error);

/* Has SIGINT and SIGTERM end the loop, and no longer the process. */
void loop_catch_signals(struct loop *loop);

/* Has every signal from outside that would end the process end the loop instead. */
void loop_catch_all_signals(struct loop *loop);

/* Ends the loop after so many seconds, or never if they are negative. */
void loop_set_timeout(struct loop *loop, double seconds);

/* Has the next turn wake for input on `fd`, and then set *is_ready, which may be NULL. */
void loop_listen(struct loop *loop, int fd, bool *is_ready);

/* Waits for input, a signal, the timeout or `until_ns`, also after the end. Returns loop->end. */
int loop_turn(struct loop *loop, uint64_t until_ns);

/* Takes a turn that waits no longer than `ms`. */
static inline int loop_turn_for(struct loop *loop, uint64_t ms) {
    return loop_turn(loop, clock_now_ns() + ms * NS_PER_MS);
}

/* Returns how many bytes the reader of an output has yet to take. */
size_t loop_backlog(const struct loop_output *output);

/* Fails if standard output cannot be written. */
int loop_check_output(const struct loop *loop, struct error *error);

/* Waits until the reader has taken all of standard output. The loop need not have started. */
int loop_drain(struct loop *loop, struct error *error);

/* Waits for the reader of standard error, and frees the contents. False if that wait was ended. */
bool loop_close(struct loop *loop);

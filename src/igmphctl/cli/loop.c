#include "igmphctl/cli/loop.h"

#include "igmphctl/cli/output_queue.h"

#include <event2/event.h>
#include <event2/event_struct.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum {
    SLEEP_MIN_NS = 50000,  /* so that a fast sender does not wake for every datagram */
    SIGNALS_EVERY_MS = 50, /* while waiting for a reader */
    QUEUE_MAX = LOOP_BACKLOG_MAX + (1 << 20), /* with room for the last line of a live verb */
};

struct loop_input {
    int fd;
    bool *is_ready;
    struct event event;
};

static void catch_signals(struct loop *loop, sigset_t signals) {
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    loop->signal_fd = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
    if (loop->signal_fd >= 0) /* else they still end the process */
        sigprocmask(SIG_BLOCK, &signals, NULL);
}

void loop_catch_signals(struct loop *loop) {
    catch_signals(loop, (sigset_t){0});
}

/* A signal that is ignored, as SIGHUP is under nohup, stays ignored. */
void loop_catch_all_signals(struct loop *loop) {
    static const int harmless[] = {SIGCHLD, SIGCONT, SIGURG, SIGWINCH, SIGTSTP, SIGTTIN, SIGTTOU};
    sigset_t signals = {0};
    for (int number = 1; number <= SIGRTMAX; number++) {
        struct sigaction action;
        if (sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_DFL)
            sigaddset(&signals, number);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(harmless); i++)
        sigdelset(&signals, harmless[i]);
    catch_signals(loop, signals);
}

static void read_signals(struct loop *loop) {
    for (struct signalfd_siginfo signal; read(loop->signal_fd, &signal, sizeof(signal)) > 0;) {
        loop->signals++;
        loop->end = -EINTR;
    }
}

/* Returns true once the backlog is down to `most` bytes, and false if the output is abandoned. */
static bool await_reader(struct loop_output *output, size_t most) {
    struct loop *loop = output->loop;
    const unsigned signals = loop->signals;
    size_t backlog = loop_backlog(output);
    uint64_t read_ms = clock_now_ms();
    while (!output->is_abandoned && !output_queue_wait(output->queue, most, SIGNALS_EVERY_MS)) {
        if (loop->signal_fd < 0)
            loop_catch_signals(loop);
        read_signals(loop);
        read_ms = loop_backlog(output) < backlog ? clock_now_ms() : read_ms;
        backlog = loop_backlog(output);
        output->is_abandoned =
            loop->signals > signals || (signals > 0 && clock_now_ms() > read_ms + LOOP_STALL_MS);
    }
    return !output->is_abandoned;
}

static ssize_t write_to_queue(void *context, const char *bytes, size_t size) {
    struct loop_output *output = context;
    if (await_reader(output, QUEUE_MAX))
        output_queue_add(output->queue, bytes, size);
    return (ssize_t)size;
}

static bool redirect(struct loop *loop, struct loop_output *output, FILE **stream,
                     struct output_queue *queue) {
    FILE *queued =
        queue ? fopencookie(output, "w", (cookie_io_functions_t){.write = write_to_queue}) : NULL;
    if (!queued)
        return false;
    fflush(*stream);
    *output = (struct loop_output){loop, queue, *stream};
    *stream = queued;
    return true;
}

static bool are_one_file(int a, int b) {
    struct stat x;
    struct stat y;
    return fstat(a, &x) == 0 && fstat(b, &y) == 0 && x.st_dev == y.st_dev && x.st_ino == y.st_ino;
}

/* Unlike epoll, poll takes regular files, and the inputs can change at no cost. */
int loop_start(struct loop *loop, struct error *error) {
    struct event_config *options = event_config_new();
    if (!options)
        return FAIL_MEMORY(error);

    event_config_avoid_method(options, "epoll");
    event_config_set_flag(options, EVENT_BASE_FLAG_IGNORE_ENV);
    *loop = (struct loop){.base = event_base_new_with_config(options),
                          .timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC),
                          .signal_fd = -1,
                          .deadline_ns = LOOP_FOR_EVER};
    event_config_free(options);
    if (!loop->base || loop->timer_fd < 0 ||
        ARRAY_RESERVE(loop->inputs, loop->input_capacity, 4) < 0 ||
        !redirect(loop, &loop->output, &stdout, output_queue_start(STDOUT_FILENO)) ||
        !redirect(loop, &loop->errors, &stderr,
                  are_one_file(STDOUT_FILENO, STDERR_FILENO) ? loop->output.queue
                                                             : output_queue_start(STDERR_FILENO)))
        return FAIL(error, -EIO, "cannot start: out of descriptors, threads or memory");
    setvbuf(stderr, NULL, _IONBF, 0);
    return 0;
}

void loop_set_timeout(struct loop *loop, double seconds) {
    loop->deadline_ns = seconds < 0 ? LOOP_FOR_EVER : clock_now_ns() + (uint64_t)(seconds * 1e9);
}

/* For want of memory an input is left out, but there is always room for the loop's own two. */
void loop_listen(struct loop *loop, int fd, bool *is_ready) {
    if (ARRAY_RESERVE(loop->inputs, loop->input_capacity, loop->input_count + 3) < 0)
        return;
    loop->inputs[loop->input_count].fd = fd;
    loop->inputs[loop->input_count++].is_ready = is_ready;
}

static void on_input(UNUSED evutil_socket_t fd, UNUSED short what, void *is_ready) {
    if (is_ready)
        *(bool *)is_ready = true;
}

int loop_turn(struct loop *loop, uint64_t until_ns) {
    fflush(stdout);
    const uint64_t now_ns = clock_now_ns();
    bool has_signal = false;
    until_ns = MIN(until_ns, loop->deadline_ns);
    if (loop->signal_fd >= 0)
        loop->inputs[loop->input_count++] = (struct loop_input){loop->signal_fd, &has_signal};
    if (until_ns > now_ns && until_ns != LOOP_FOR_EVER) {
        const struct itimerspec once = {.it_value =
                                            clock_timespec(MAX(until_ns, now_ns + SLEEP_MIN_NS))};
        timerfd_settime(loop->timer_fd, TFD_TIMER_ABSTIME, &once, NULL);
        loop->inputs[loop->input_count++] = (struct loop_input){loop->timer_fd};
    }
    FOR_EACH (input, loop->inputs, loop->input_count) {
        event_assign(&input->event, loop->base, input->fd, EV_READ, on_input, input->is_ready);
        event_add(&input->event, NULL);
    }
    event_base_loop(loop->base, EVLOOP_ONCE | (until_ns > now_ns ? 0 : EVLOOP_NONBLOCK));
    while (loop->input_count > 0)
        event_del(&loop->inputs[--loop->input_count].event);
    if (clock_now_ns() >= loop->deadline_ns) {
        loop->deadline_ns = LOOP_FOR_EVER;
        loop->end = loop->end != 0 ? loop->end : -ETIMEDOUT;
    }
    if (has_signal)
        read_signals(loop);
    return loop->end;
}

size_t loop_backlog(const struct loop_output *output) {
    return output->queue ? output->queue->backlog : 0;
}

int loop_check_output(const struct loop *loop, struct error *error) {
    const int failure = loop->output.queue->failure;
    if (loop->output.is_abandoned)
        return FAIL(error, -EIO, "cannot write the output: its reader has not taken it");
    return failure == 0 ? 0 : FAIL(error, -EIO, "cannot write the output: %s", strerror(failure));
}

int loop_drain(struct loop *loop, struct error *error) {
    if (fflush(stdout) != 0 || ferror(stdout))
        return FAIL(error, -EIO, "cannot write the output");
    if (!loop->output.queue)
        return 0;
    await_reader(&loop->output, 0);
    loop->errors.is_abandoned |=
        loop->output.is_abandoned && loop->errors.queue == loop->output.queue;
    return loop_check_output(loop, error);
}

static void restore(const struct loop_output *output, FILE **stream) {
    if (!output->queue)
        return;
    fclose(*stream);
    *stream = output->original;
}

bool loop_close(struct loop *loop) {
    const bool is_drained = !loop->errors.queue || await_reader(&loop->errors, 0);
    restore(&loop->output, &stdout);
    restore(&loop->errors, &stderr);
    if (loop->base)
        event_base_free(loop->base);
    free(loop->inputs);
    return is_drained;
}

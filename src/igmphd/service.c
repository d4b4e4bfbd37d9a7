#include "igmphd/service.h"

#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/link_events.h"
#include "lib/base/timer.h"

#include <signal.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#define STATUS_DELAY_MS 100

struct service {
    struct daemon *daemon;
    const struct runtime_dir *directory;
    bool can_hand_over;
};

static sigset_t handled_signals(void) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGUSR2);
    return signals;
}

void service_block_signals(void) {
    const sigset_t signals = handled_signals();
    sigprocmask(SIG_BLOCK, &signals, NULL);
    /* These are to come as errors from write(). */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static void send_status(const struct daemon *daemon) {
    const struct membership_totals totals = ifaces_totals(&daemon->engine);
    sd_notifyf(false, "STATUS=%ju membership%s on %zu interface%s, %ju waiting for a link%s",
               (uintmax_t)totals.members, util_plural(totals.members), daemon->engine.iface_count,
               util_plural(daemon->engine.iface_count), (uintmax_t)totals.waiting,
               daemon->engine.config_error.text[0] ? "; the configuration has a mistake" : "");
}

static void send_watchdog(UNUSED const void *unused) {
    sd_notify(false, "WATCHDOG=1");
}

TASK_CALLBACK(on_status_time, send_status)
EVENT_CALLBACK(on_watchdog_timer, send_watchdog)

static void on_event(void *status_task, const struct engine_event *event) {
    const bool counts = event->kind == EVENT_HOLDS || event->kind == EVENT_LINK ||
                        event->kind == EVENT_GONE || event->kind == EVENT_RECONFIGURED;
    if (counts && !task_is_scheduled(status_task) && getenv("NOTIFY_SOCKET"))
        task_schedule(status_task, clock_now_ms() + STATUS_DELAY_MS);
}

struct signalled_reload {
    struct reload reload;
    struct ucred caller;
};

static void on_reloaded(struct job *job) {
    if (job->engine->phase == PHASE_RUNNING)
        sd_notify(false, "READY=1");
    free(job->context);
}

static void ask_for_reload(struct daemon *daemon, struct ucred caller) {
    struct signalled_reload *asked = calloc(1, sizeof(*asked));
    if (!asked) {
        log_write(LOG_ERR, LOG_ABOUT(CONFIG, NULL), "reload refused: out of memory");
        return;
    }
    asked->caller = caller;
    asked->reload.transaction = (struct transaction){.job = {.done = on_reloaded, .context = asked},
                                                     .caller = &asked->caller};
    sd_notify(false, "RELOADING=1");
    link_events_take_in(&daemon->engine);
    reload_begin(&daemon->engine, &asked->reload);
}

static void on_signal(evutil_socket_t fd, UNUSED short what, void *context) {
    const struct service *service = context;
    struct daemon *daemon = service->daemon;
    struct signalfd_siginfo signal;
    if (read(fd, &signal, sizeof(signal)) != sizeof(signal) ||
        daemon->engine.phase != PHASE_RUNNING)
        return;
    if (signal.ssi_signo != SIGHUP) {
        sd_notify(false, "STOPPING=1");
        /* Only a service manager that keeps our descriptors tells a restart from a stop. */
        const enum stop stop = !service->can_hand_over       ? STOP_PAUSE
                               : signal.ssi_signo == SIGUSR2 ? STOP_HAND_OVER
                                                             : STOP_FOR_GOOD;
        runtime_dir_mark(service->directory, stop != STOP_HAND_OVER);
        daemon_stop(daemon, stop);
        return;
    }
    ask_for_reload(daemon, (struct ucred){(pid_t)signal.ssi_pid, signal.ssi_uid, 0});
}

int service_run(struct daemon *daemon, const struct runtime_dir *directory, bool can_hand_over,
                struct error *error) {
    struct service service = {daemon, directory, can_hand_over};
    const sigset_t signals = handled_signals();
    AUTO_CLOSE int fd = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
    CLEANUP(timer_free)
    struct event *signalled =
        event_new(daemon->base, fd, EV_READ | EV_PERSIST, on_signal, &service);
    CLEANUP(timer_free)
    struct event *watchdog = event_new(daemon->base, -1, EV_PERSIST, on_watchdog_timer, NULL);
    if (fd < 0 || !signalled || !watchdog || event_add(signalled, NULL) < 0)
        return FAIL(error, -EIO, "cannot watch for signals: out of descriptors or memory");
    uint64_t period_us;
    if (sd_watchdog_enabled(false, &period_us) > 0)
        event_add(watchdog, &(struct timeval){(time_t)(period_us / 2 / 1000000),
                                              (suseconds_t)(period_us / 2 % 1000000)});
    CLEANUP(task_clear) struct task status_task;
    task_init(&status_task, &daemon->engine.tasks, on_status_time, daemon);
    struct engine_observer status_line = {on_event, &status_task};

    runtime_dir_mark(directory, false);
    const uint64_t members = ifaces_totals(&daemon->engine).members;
    log_write(LOG_INFO, LOG_ABOUT(DAEMON, NULL),
              "version " IGMPHD_VERSION " is ready, with %ju membership%s", (uintmax_t)members,
              util_plural(members));
    send_status(daemon);
    sd_notify(false, "READY=1");
    events_subscribe(&daemon->engine.observers, &status_line);
    const int r = event_base_dispatch(daemon->base);
    events_unsubscribe(&daemon->engine.observers, &status_line);
    if (r < 0)
        return FAIL(error, -EIO, "the event loop failed");
    log_write(LOG_INFO, LOG_ABOUT(DAEMON, NULL),
              daemon->engine.stop == STOP_HAND_OVER ? "handed over to the next daemon" : "stopped");
    return 0;
}

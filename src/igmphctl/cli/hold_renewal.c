#include "igmphctl/cli/hold_renewal.h"

#include "lib/base/thread.h"

#include <poll.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    RECONNECT_MS = 5000,
    PAUSE_MS = 20,
    END_MS = 1000, /* for the threads to end; one that waits for a hung daemon is left behind */
};

struct hold_renewal {
    struct ctl ctl;
    struct group_set groups;
    bool deliver;
    struct hold_renewal *earlier;
    pthread_t thread;
    int end_fd; /* becomes readable when the hold is to end */
    int failure;
    char interface[];
};

/* systemd accepts connections while no daemon runs, so only a reply, or a refusal, counts. */
static bool answers(struct ctl *ctl) {
    AUTO_JSON json_t *reply = NULL;
    const int r = ctl_call(ctl, ctl->interface, "Resolve", json_object(), NULL, &reply);
    return r == 0 || r == -EREMOTE;
}

int hold_renewal_reconnect(struct ctl *ctl, int end_fd) {
    const uint64_t until_ms = clock_now_ms() + RECONNECT_MS;
    for (uint64_t now_ms; (now_ms = clock_now_ms()) < until_ms;) {
        client_close(&ctl->client);
        client_set_patience(&ctl->client, until_ms - now_ms);
        if (!ctl_daemon_is_stopped(ctl) && answers(ctl)) {
            client_set_patience(&ctl->client, 0);
            return 0;
        }
        if (poll(&(struct pollfd){end_fd, POLLIN}, 1, PAUSE_MS) > 0)
            return -EINTR;
    }
    return FAIL(&ctl->error, CTL_UNREACHABLE, "igmphd %s, and none has answered for %d s",
                ctl_daemon_is_stopped(ctl) ? "has stopped" : "closed the connection",
                RECONNECT_MS / 1000);
}

static int join_again(struct hold_renewal *renewal) {
    struct ctl *ctl = &renewal->ctl;
    for (;;) {
        AUTO_JSON json_t *reply = NULL;
        int r = hold_renewal_reconnect(ctl, renewal->end_fd);
        if (r == CTL_UNREACHABLE && ctl->outlasts_daemon)
            continue;
        if (r < 0) {
            error_append(&ctl->error, ", which ends the hold");
            return r;
        }
        r = ctl_call(ctl, ctl->interface, "Join",
                     json_pack("{sb sb sb}", "deliver", renewal->deliver, "hold", true,
                               "allow_missing", true),
                     &renewal->groups, &reply);
        if (r != CTL_UNREACHABLE)
            return r;
    }
}

static void *keep(void *context) {
    struct hold_renewal *renewal = context;
    int r = 0;
    while (r == 0) {
        struct pollfd watched[] = {{renewal->end_fd, POLLIN}, {renewal->ctl.client.fd, POLLIN}};
        if (poll(watched, ARRAY_LENGTH(watched), -1) > 0)
            r = watched[0].revents ? -EINTR : join_again(renewal);
    }
    client_close(&renewal->ctl.client);
    renewal->failure = r == -EINTR ? 0 : r;
    if (renewal->failure < 0)
        kill(getpid(), SIGTERM);
    return NULL;
}

static void renewal_free(struct hold_renewal *renewal) {
    group_set_clear(&renewal->groups);
    util_close(&renewal->end_fd);
    free(renewal);
}

int hold_renewal_start(struct ctl *ctl, const char *interface, const struct group_set *groups,
                       bool deliver) {
    const size_t size = strlen(interface) + 1;
    struct hold_renewal *renewal = calloc(1, sizeof(*renewal) + size);
    if (!renewal)
        return FAIL_MEMORY(&ctl->error);
    renewal->ctl = *ctl;
    renewal->deliver = deliver;
    renewal->ctl.interface = memcpy(renewal->interface, interface, size);
    renewal->end_fd = eventfd(0, EFD_CLOEXEC);
    int r = renewal->end_fd < 0 ? -errno : group_set_add_all(&renewal->groups, groups);
    if (r == 0)
        r = thread_start(&renewal->thread, keep, renewal);
    if (r < 0) {
        renewal_free(renewal);
        return FAIL(&ctl->error, -EIO, "cannot start a thread to keep the hold: %s", strerror(-r));
    }
    ctl->client = (struct client)CLIENT_INIT;
    renewal->earlier = ctl->renewal;
    ctl->renewal = renewal;
    return 0;
}

int hold_renewal_end(struct ctl *ctl) {
    const struct timespec until = clock_timespec(clock_now_ns() + END_MS * NS_PER_MS);
    int r = 0;
    for (struct hold_renewal *renewal; (renewal = ctl->renewal);) {
        ctl->renewal = renewal->earlier;
        eventfd_write(renewal->end_fd, 1);
        if (pthread_clockjoin_np(renewal->thread, NULL, CLOCK_MONOTONIC, &until) != 0)
            continue;
        if (renewal->failure < 0)
            r = FAIL(&ctl->error, renewal->failure, "%s", renewal->ctl.error.text);
        renewal_free(renewal);
    }
    return r;
}

#include "igmphctl/cli/hold_renewal.h"

#include "lib/base/clock.h"
#include "lib/base/thread.h"

#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

enum {
    RECONNECT_MS = 5000,
    PAUSE_MS = 20,
};

/* Unless it fails, it lasts until the process ends. */
struct hold_renewal {
    struct ctl ctl;
    struct group_set groups;
    bool deliver;
    struct hold_renewal *earlier;
    pthread_t thread;
    atomic_int failure;
    char interface[];
};

/* systemd accepts connections while no daemon runs, so only a reply, or a refusal, counts. */
static bool answers(struct ctl *ctl) {
    AUTO_JSON json_t *reply = NULL;
    const int r = ctl_call(ctl, ctl->interface, "Resolve", json_object(), NULL, &reply);
    return r == 0 || r == -EREMOTE;
}

int hold_renewal_reconnect(struct ctl *ctl) {
    const uint64_t until_ms = clock_now_ms() + RECONNECT_MS;
    for (uint64_t now_ms; (now_ms = clock_now_ms()) < until_ms; poll(NULL, 0, PAUSE_MS)) {
        client_close(&ctl->client);
        client_set_patience(&ctl->client, until_ms - now_ms);
        if (!ctl_daemon_is_stopped(ctl) && answers(ctl)) {
            client_set_patience(&ctl->client, 0);
            return 0;
        }
    }
    return FAIL(&ctl->error, CTL_UNREACHABLE, "igmphd %s, and none has answered for %d s",
                ctl_daemon_is_stopped(ctl) ? "has stopped" : "closed the connection",
                RECONNECT_MS / 1000);
}

static int join_again(struct hold_renewal *renewal) {
    struct ctl *ctl = &renewal->ctl;
    for (;;) {
        AUTO_JSON json_t *reply = NULL;
        int r = hold_renewal_reconnect(ctl);
        if (r < 0 && ctl->outlasts_daemon)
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
    while (r == 0)
        if (poll(&(struct pollfd){renewal->ctl.client.fd, POLLIN, 0}, 1, -1) > 0)
            r = join_again(renewal);
    renewal->failure = r;
    kill(getpid(), SIGTERM);
    return NULL;
}

static void renewal_free(struct hold_renewal *renewal) {
    group_set_clear(&renewal->groups);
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
    int r = group_set_add_all(&renewal->groups, groups);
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

int hold_renewal_failure(struct ctl *ctl) {
    struct hold_renewal **link = &ctl->renewal;
    while (*link && (*link)->failure == 0)
        link = &(*link)->earlier;
    struct hold_renewal *renewal = *link;
    if (!renewal)
        return 0;
    const int failure = renewal->failure;
    pthread_join(renewal->thread, NULL);
    ctl->error = renewal->ctl.error;
    *link = renewal->earlier;
    client_close(&renewal->ctl.client);
    renewal_free(renewal);
    return failure;
}

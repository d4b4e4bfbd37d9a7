#include "igmphctl/cli/hold_renewal.h"

#include "lib/base/thread.h"

#include <poll.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    RECONNECT_MS = 5000,
    PAUSE_MS = 20,
    END_MS =
        1000, /* for the threads to end; a thread that waits for a hung daemon is left behind */
};

struct hold_renewal {
    struct cli cli;
    struct group_set groups;
    bool deliver;
    struct hold_renewal *earlier;
    pthread_t thread;
    int end_fd; /* becomes readable when the hold is to end */
    int failure;
    char interface[];
};

/* systemd accepts connections while no daemon runs, so only a reply, or a refusal, counts. */
static bool answers(struct cli *cli) {
    AUTO_JSON json_t *reply = NULL;
    const int r = cli_call(cli, cli->interface, "Resolve", json_object(), NULL, &reply);
    return r == 0 || r == -EREMOTE;
}

int hold_renewal_reconnect(struct cli *cli, int end_fd) {
    const uint64_t until_ms = clock_now_ms() + RECONNECT_MS;
    for (uint64_t now_ms; (now_ms = clock_now_ms()) < until_ms;) {
        client_close(&cli->client);
        client_set_timeout(&cli->client, until_ms - now_ms);
        if (!cli_daemon_is_stopped(cli) && answers(cli)) {
            client_set_timeout(&cli->client, 0);
            return 0;
        }
        if (poll(&(struct pollfd){end_fd, POLLIN}, 1, PAUSE_MS) > 0)
            return -EINTR;
    }
    return FAIL(&cli->error, CLI_UNREACHABLE, "igmphd %s, and none has answered for %d s",
                cli_daemon_is_stopped(cli) ? "has stopped" : "closed the connection",
                RECONNECT_MS / 1000);
}

static int join_again(struct hold_renewal *renewal) {
    struct cli *cli = &renewal->cli;
    for (;;) {
        AUTO_JSON json_t *reply = NULL;
        int r = hold_renewal_reconnect(cli, renewal->end_fd);
        if (r == CLI_UNREACHABLE && cli->outlasts_daemon)
            continue;
        if (r < 0) {
            error_append(&cli->error, ", which ends the hold");
            return r;
        }
        r = cli_call(cli, cli->interface, "Join",
                     json_pack("{sb sb sb}", "deliver", renewal->deliver, "hold", true,
                               "allow_missing", true),
                     &renewal->groups, &reply);
        if (r != CLI_UNREACHABLE)
            return r;
    }
}

static void *keep(void *context) {
    struct hold_renewal *renewal = context;
    int r = 0;
    while (r == 0) {
        struct pollfd watched[] = {{renewal->end_fd, POLLIN}, {renewal->cli.client.fd, POLLIN}};
        if (poll(watched, ARRAY_LENGTH(watched), -1) > 0)
            r = watched[0].revents ? -EINTR : join_again(renewal);
    }
    client_close(&renewal->cli.client);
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

int hold_renewal_start(struct cli *cli, const char *interface, const struct group_set *groups,
                       bool deliver) {
    const size_t size = strlen(interface) + 1;
    struct hold_renewal *renewal = calloc(1, sizeof(*renewal) + size);
    if (!renewal)
        return FAIL_MEMORY(&cli->error);
    renewal->cli = *cli;
    renewal->deliver = deliver;
    renewal->cli.interface = memcpy(renewal->interface, interface, size);
    renewal->end_fd = eventfd(0, EFD_CLOEXEC);
    int r = renewal->end_fd < 0 ? -errno : group_set_add_all(&renewal->groups, groups);
    if (r == 0)
        r = thread_start(&renewal->thread, keep, renewal);
    if (r < 0) {
        renewal_free(renewal);
        return FAIL(&cli->error, -EIO, "cannot start a thread to keep the hold: %s", strerror(-r));
    }
    cli->client = (struct client)CLIENT_INIT;
    renewal->earlier = cli->renewal;
    cli->renewal = renewal;
    return 0;
}

int hold_renewal_end(struct cli *cli) {
    const struct timespec until = clock_timespec(clock_now_ns() + END_MS * NS_PER_MS);
    int r = 0;
    for (struct hold_renewal *renewal; (renewal = cli->renewal);) {
        cli->renewal = renewal->earlier;
        eventfd_write(renewal->end_fd, 1);
        if (pthread_clockjoin_np(renewal->thread, NULL, CLOCK_MONOTONIC, &until) != 0)
            continue;
        if (renewal->failure < 0)
            r = FAIL(&cli->error, renewal->failure, "%s", renewal->cli.error.text);
        renewal_free(renewal);
    }
    return r;
}

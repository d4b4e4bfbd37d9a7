/* Accepts connections, and makes room for new ones by closing the longest idle. */
#include "lib/varlink/server.h"

#include "lib/base/timer.h"
#include "lib/varlink/connection.h"
#include "lib/varlink/private.h"

#include <fcntl.h>
#include <sys/resource.h>

enum {
    ACCEPTS_PER_WAKEUP = 16
};

static struct peer *find_idlest(const struct server *server) {
    struct peer *peer;
    TAILQ_FOREACH (peer, &server->peers, by_activity) {
        if (!peer->pinned && !peer->busy)
            break;
    }
    return peer;
}

/* The socket stays readable, so it cannot simply be left alone. */
static void pause_accepting(struct server *server) {
    event_del(server->acceptable);
    evtimer_add(server->accept_again, &(struct timeval){.tv_usec = 100000});
}

static void keep_spare_fd(struct server *server) {
    if (server->spare_fd < 0)
        server->spare_fd = fcntl(event_get_fd(server->acceptable), F_DUPFD_CLOEXEC, 0);
}

/* Frees a descriptor for one more client, or else pauses. */
static void recover_from_accept(struct server *server, int failure) {
    const bool no_descriptor = failure == EMFILE || failure == ENFILE;
    struct peer *idlest = find_idlest(server);
    if (no_descriptor && server->spare_fd >= 0)
        util_close(&server->spare_fd);
    else if (no_descriptor && idlest)
        peer_dismiss(idlest, "descriptors ran out, and it was the longest idle");
    else
        pause_accepting(server);
}

static void on_acceptable(evutil_socket_t listen_fd, UNUSED short what, void *context) {
    struct server *server = context;
    for (int i = 0; i < ACCEPTS_PER_WAKEUP; i++) {
        struct peer *idlest = server->count >= server->limit ? find_idlest(server) : NULL;
        if (server->count >= server->limit && !idlest) {
            pause_accepting(server);
            return;
        }
        const int fd = accept4(listen_fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0) {
            /* EMFILE comes even when nobody is waiting, which is known only the first time. */
            if (i == 0 && errno != EAGAIN && errno != EINTR && errno != ECONNABORTED)
                recover_from_accept(server, errno);
            return;
        }
        if (idlest)
            peer_dismiss(idlest, "the limit on clients was reached, and it was the longest idle");
        connection_adopt(server, fd);
        keep_spare_fd(server);
        if (server->count >= server->limit) /* its call is read before it can pass for idle */
            return;
    }
}

static void on_accept_again(UNUSED evutil_socket_t fd, UNUSED short what, void *server) {
    event_add(((struct server *)server)->acceptable, NULL);
}

struct server *server_new(struct event_base *base, int listen_fd, const struct service *service) {
    struct server *server = calloc(1, sizeof(*server));
    if (!server)
        return NULL;
    /* Clients may have a quarter of the descriptors. The rest are for links and delivery. */
    struct rlimit descriptors = {0};
    getrlimit(RLIMIT_NOFILE, &descriptors);
    *server = (struct server){
        .base = base,
        .service = *service,
        .acceptable = event_new(base, listen_fd, EV_READ | EV_PERSIST, on_acceptable, server),
        .accept_again = evtimer_new(base, on_accept_again, server),
        .spare_fd = -1,
        .limit = (size_t)MIN(descriptors.rlim_cur / 4, VARLINK_PEERS_MAX),
    };
    TAILQ_INIT(&server->peers);
    if (!server->acceptable || !server->accept_again ||
        (listen_fd >= 0 && event_add(server->acceptable, NULL) < 0)) {
        server_free(server);
        return NULL;
    }
    keep_spare_fd(server);
    return server;
}

void server_turn_away(int listen_fd, const char *why) {
    AUTO_JSON json_t *reply = json_pack("{ss s{so}}", "error", VARLINK_NOT_STARTED, "parameters",
                                        "message", message_text(why));
    AUTO_FREE char *text = json_dumps(reply, JSON_COMPACT);
    if (!text || fcntl(listen_fd, F_SETFL, O_NONBLOCK) < 0)
        return;
    for (int i = 0; i < SOMAXCONN; i++) {
        AUTO_CLOSE int fd = accept4(listen_fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0)
            return;
        send(fd, text, strlen(text) + 1, MSG_NOSIGNAL);
    }
}

void server_free(struct server *server) {
    if (!server)
        return;
    for (struct peer *peer = TAILQ_FIRST(&server->peers), *next; peer; peer = next) {
        next = TAILQ_NEXT(peer, by_activity);
        peer_free(peer);
    }
    timer_free(&server->acceptable);
    timer_free(&server->accept_again);
    util_close(&server->spare_fd);
    free(server);
}

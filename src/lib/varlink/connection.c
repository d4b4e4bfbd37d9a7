#include "lib/varlink/connection.h"

#include "lib/base/clock.h"
#include "lib/varlink/dispatch.h"
#include "lib/varlink/private.h"

#include <unistd.h>

#define SLICE_NS 2000000
/* While calls follow each other this closely, polling costs less than sleeping and being woken. */
#define BACK_TO_BACK_NS 100000

static void serve_call(struct peer *peer) {
    AUTO_JSON json_t *call = NULL;
    struct error error;
    peer->oneway = peer->more = false;
    const int r = inbox_take(&peer->input, &call, &error);
    const bool back_to_back = clock_now_ns() < peer->served_ns + BACK_TO_BACK_NS;
    if (r < 0)
        peer_fail(peer, r, &error);
    else
        dispatch_call(peer, call);
    peer->served_ns = clock_now_ns();
    peer->expected_until_ns = back_to_back ? peer->served_ns + BACK_TO_BACK_NS : 0;
}

static bool next_is_too_long(struct peer *peer) {
    inbox_has_message(&peer->input);
    return peer->input.scanned - peer->input.start > VARLINK_CALL_MAX;
}

static void refuse_long_call(struct peer *peer) {
    struct error error;
    peer->oneway = false;
    peer_fail(peer,
              FAIL(&error, -E2BIG,
                   "the message is longer than the limit of %u bytes; send long lists with Stage",
                   VARLINK_CALL_MAX),
              &error);
    inbox_clear(&peer->input);
    peer->hung_up = true;
}

static void serve(struct peer *peer) {
    const uint64_t until_ns = clock_now_ns() + SLICE_NS;
    if (peer->resume && peer_has_room(peer))
        peer->resume(peer, peer->server->service.context);
    while (!peer->resume && peer_has_room(peer)) {
        if (next_is_too_long(peer))
            refuse_long_call(peer);
        if (!inbox_has_message(&peer->input))
            return;
        serve_call(peer);
        if (clock_now_ns() > until_ns) {
            peer_wake(peer);
            return;
        }
    }
}

static void watch(struct event *event, bool wanted) {
    if (wanted)
        event_add(event, NULL);
    else
        event_del(event);
}

/* A pinned peer goes too if it has half a large call waiting, but not for being slow to read. */
static void limit_buffers(struct server *server, const struct peer *keep) {
    struct peer *peer = TAILQ_FIRST(&server->peers);
    while (peer && server->buffer_bytes > VARLINK_BUFFERS_MAX) {
        struct peer *next = TAILQ_NEXT(peer, by_activity);
        const size_t bytes =
            peer->pinned ? peer->input.end - peer->input.start : peer->counted_bytes;
        if (peer != keep && !peer->busy && bytes > VARLINK_BUFFERS_MAX / VARLINK_PEERS_MAX)
            peer_dismiss(peer, "the buffers of all clients reached their limit, and it was idle");
        peer = next;
    }
}

static void run(struct peer *peer) {
    struct server *server = peer->server;
    const bool was_deaf = peer->deaf;
    const bool was_full = !peer_has_room(peer);
    peer->is_served = true;
    serve(peer);
    peer->is_served = false;
    const bool held_back = was_full || !peer_has_room(peer);
    peer_flush(peer);
    if ((held_back && peer_has_room(peer)) || peer->deaf != was_deaf)
        peer_wake(peer);

    if (clock_now_ns() < peer->expected_until_ns)
        peer_wake(peer);

    const bool has_call = inbox_has_message(&peer->input);
    const size_t unsent = evbuffer_get_length(peer->output);
    if (peer->hung_up && !has_call && !peer->resume && unsent == 0) {
        peer_free(peer);
        return;
    }
    /* During an open call, reading on is how the end of the connection is noticed. But a busy
     * peer cannot be closed for its buffers, so they must not grow. */
    const bool may_buffer = !peer->busy && peer->input.end - peer->input.start <= VARLINK_CALL_MAX;
    watch(peer->readable, !peer->hung_up && may_buffer && (!has_call || peer->resume));
    watch(peer->writable, unsent > 0);

    TAILQ_REMOVE(&server->peers, peer, by_activity);
    TAILQ_INSERT_TAIL(&server->peers, peer, by_activity);
    server->buffer_bytes += peer->input.capacity + unsent - peer->counted_bytes;
    peer->counted_bytes = peer->input.capacity + unsent;
    limit_buffers(server, peer);
}

static void on_event(evutil_socket_t fd, short what, void *context) {
    struct peer *peer = context;
    if (what & EV_READ) {
        const ssize_t got = inbox_fill(&peer->input, fd);
        if (got == -ENOMEM) {
            peer_dismiss(peer, "out of memory");
            return;
        }
        peer->hung_up = got == 0 || (got < 0 && got != -EAGAIN && got != -EINTR);
    }
    run(peer);
}

int connection_adopt(struct server *server, int fd) {
    struct peer *peer = calloc(1, sizeof(*peer));
    if (!peer) {
        close(fd);
        return -ENOMEM;
    }
    *peer = (struct peer){
        .server = server,
        .fd = fd,
        .readable = event_new(server->base, fd, EV_READ | EV_PERSIST, on_event, peer),
        .writable = event_new(server->base, fd, EV_WRITE | EV_PERSIST, on_event, peer),
        .woken = evtimer_new(server->base, on_event, peer),
        .output = evbuffer_new(),
    };
    TAILQ_INSERT_TAIL(&server->peers, peer, by_activity);
    server->count++;
    socklen_t length = sizeof(peer->credentials);
    if (!peer->readable || !peer->writable || !peer->woken || !peer->output ||
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer->credentials, &length) < 0 ||
        event_add(peer->readable, NULL) < 0) {
        peer_free(peer);
        return -ENOMEM;
    }
    /* The call is usually there already, and need not wait for another turn of a busy loop. */
    event_active(peer->readable, EV_READ, 0);
    return 0;
}

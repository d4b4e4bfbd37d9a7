/* One connection: reads calls in order, serves a few per wake-up, and writes the replies. */
#include "varlink/peer.h"

#include "base/clock.h"

#include <stdio.h>
#include <unistd.h>

#define SLICE_NS 2000000
/* While calls follow each other this closely, polling costs less than sleeping and being woken. */
#define BACK_TO_BACK_NS 100000

static void send_message(struct peer *peer, json_t *message) {
    if (peer->oneway || peer->deaf) {
        json_decref(message);
    } else if (message_write(peer->output, message) < 0) {
        /* Later replies would be taken for this one, so the connection has to end. */
        shutdown(peer->fd, SHUT_RDWR);
        peer->deaf = true;
        peer_wake(peer);
    }
}

void peer_reply(struct peer *peer, json_t *parameters) {
    peer->resume = NULL;
    send_message(peer, json_pack("{so}", "parameters", parameters));
}

void peer_reply_more(struct peer *peer, json_t *parameters) {
    send_message(peer, json_pack("{so sb}", "parameters", parameters, "continues", true));
    peer_wake(peer);
}

void peer_fail_as(struct peer *peer, const char *name, json_t *parameters) {
    peer->resume = NULL;
    send_message(peer, json_pack("{ss so}", "error", name, "parameters", parameters));
}

static const char *error_name(int code) {
    switch (-code) {
    case EINVAL:
        return "InvalidGroups";
    case ENODEV:
        return "UnusableInterface";
    case ENOENT:
        return "NotJoined";
    case E2BIG:
        return "LimitExceeded";
    case EBADMSG:
        return "InvalidConfig";
    case EPROTO:
        return "InvalidMessage";
    default:
        return "Failed";
    }
}

void peer_fail(struct peer *peer, int code, const struct error *error) {
    char name[64];
    snprintf(name, sizeof(name), "%s.%s", peer->uses_alias ? VARLINK_ALIAS : VARLINK_INTERFACE,
             error_name(code));
    peer_fail_as(peer, name, json_pack("{so}", "message", message_text(error->text)));
}

static void flush(struct peer *peer) {
    if (!peer->deaf && evbuffer_get_length(peer->output) > 0 &&
        evbuffer_write(peer->output, peer->fd) < 0 && errno != EAGAIN && errno != EINTR)
        peer->deaf = true;
    if (peer->deaf)
        evbuffer_drain(peer->output, evbuffer_get_length(peer->output));
}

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
    return inbox_pending(&peer->input) > VARLINK_CALL_MAX;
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

static void run(struct peer *peer) {
    struct server *server = peer->server;
    const bool was_deaf = peer->deaf;
    const bool was_full = !peer_has_room(peer);
    serve(peer);
    const bool held_back = was_full || !peer_has_room(peer);
    flush(peer);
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
    /* During an open call, reading on is how the end of the connection is noticed. */
    const bool may_buffer = peer->input.end - peer->input.start <= VARLINK_CALL_MAX;
    watch(peer->readable, !peer->hung_up && may_buffer && (!has_call || peer->resume));
    watch(peer->writable, unsent > 0);

    TAILQ_REMOVE(&server->peers, peer, by_activity);
    TAILQ_INSERT_TAIL(&server->peers, peer, by_activity);
    server->buffer_bytes += peer->input.capacity + unsent - peer->counted_bytes;
    peer->counted_bytes = peer->input.capacity + unsent;
    server_limit_buffers(server, peer);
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

int server_adopt(struct server *server, int fd) {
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

void peer_free(struct peer *peer) {
    struct server *server = peer->server;
    if (peer->session)
        server->service.peer_closed(peer->session, server->service.context);
    TAILQ_REMOVE(&server->peers, peer, by_activity);
    server->count--;
    server->pinned -= peer->pinned;
    server->buffer_bytes -= peer->counted_bytes;
    struct event *events[] = {peer->readable, peer->writable, peer->woken};
    for (size_t i = 0; i < ARRAY_LENGTH(events); i++)
        if (events[i])
            event_free(events[i]);
    if (peer->output)
        evbuffer_free(peer->output);
    inbox_clear(&peer->input);
    close(peer->fd);
    free(peer);
}

void peer_dismiss(struct peer *peer, const char *why) {
    struct error error;
    peer->oneway = false;
    peer_fail(peer, FAIL(&error, -E2BIG, "the daemon closed this connection: %s", why), &error);
    flush(peer);
    peer_free(peer);
}

int peer_pin(struct peer *peer, struct error *error) {
    struct server *server = peer->server;
    const size_t limit = server->limit * 3 / 4;
    if (!peer->pinned && server->pinned >= limit)
        return FAIL(error, -E2BIG,
                    "the limit of %zu clients that hold or monitor is reached; end some, or join "
                    "without holding",
                    limit);
    server->pinned += !peer->pinned;
    peer->pinned = true;
    return 0;
}

void peer_defer(struct peer *peer, void (*resume)(struct peer *peer, void *context)) {
    peer->resume = resume;
}

void peer_wake(struct peer *peer) {
    /* A timer, since an event made active would run before the loop looks at other sockets. */
    if (!evtimer_pending(peer->woken, NULL))
        evtimer_add(peer->woken, &(struct timeval){0});
}

void **peer_session(struct peer *peer) {
    return &peer->session;
}

const struct ucred *peer_credentials(const struct peer *peer) {
    return &peer->credentials;
}

bool peer_wants_more(const struct peer *peer) {
    return peer->more && !peer->deaf;
}

bool peer_has_room(const struct peer *peer) {
    return evbuffer_get_length(peer->output) < VARLINK_OUTPUT_MAX;
}

bool peer_has_hung_up(const struct peer *peer) {
    return peer->hung_up;
}

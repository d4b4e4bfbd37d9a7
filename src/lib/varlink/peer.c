#include "lib/varlink/peer.h"

#include "lib/base/timer.h"
#include "lib/varlink/private.h"

#include <unistd.h>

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

/* A call that ends outside the connection's own turn must get it served again. */
static void end_call(struct peer *peer) {
    peer->resume = NULL;
    peer->busy = false;
    if (!peer->is_served)
        peer_wake(peer);
}

void peer_reply(struct peer *peer, json_t *parameters) {
    end_call(peer);
    send_message(peer, json_pack("{so}", "parameters", parameters));
}

void peer_reply_more(struct peer *peer, json_t *parameters) {
    send_message(peer, json_pack("{so sb}", "parameters", parameters, "continues", true));
    peer_wake(peer);
}

void peer_fail_as(struct peer *peer, const char *name, json_t *parameters) {
    end_call(peer);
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

void peer_flush(struct peer *peer) {
    if (!peer->deaf && evbuffer_get_length(peer->output) > 0 &&
        evbuffer_write(peer->output, peer->fd) < 0 && errno != EAGAIN && errno != EINTR)
        peer->deaf = true;
    if (peer->deaf)
        evbuffer_drain(peer->output, evbuffer_get_length(peer->output));
}

void peer_free(struct peer *peer) {
    struct server *server = peer->server;
    if (peer->session)
        server->service.peer_closed(peer->session, server->service.context);
    TAILQ_REMOVE(&server->peers, peer, by_activity);
    server->count--;
    server->pinned -= peer->pinned;
    server->buffer_bytes -= peer->counted_bytes;
    timer_free(&peer->readable);
    timer_free(&peer->writable);
    timer_free(&peer->woken);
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
    peer_flush(peer);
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
    peer->busy = false;
}

void peer_defer_busy(struct peer *peer, void (*resume)(struct peer *peer, void *context)) {
    peer_defer(peer, resume);
    peer->busy = true;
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

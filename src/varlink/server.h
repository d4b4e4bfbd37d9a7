/* A Varlink server on libevent. No peer can block it, exhaust its memory or lock others out. */
#pragma once

#include "varlink/message.h"

#include <event2/event.h>
#include <sys/socket.h>

#define VARLINK_PEERS_MAX 1024U
#define VARLINK_OUTPUT_MAX (128U << 10) /* a peer with this much unread is not served further */
#define VARLINK_BUFFERS_MAX (32U << 20) /* of all peers together */

struct server;
struct peer;

enum field_type {
    FIELD_BOOL,
    FIELD_STRING,
    FIELD_STRINGS,
};

struct field {
    const char *name;
    enum field_type type;
    bool required;
};

/* It must end the call with peer_reply() or peer_fail(), or else use peer_defer(). */
typedef void method_handler(struct peer *peer, const json_t *parameters, void *context);

struct method {
    const char *name;
    method_handler *handler;
    struct field fields[6]; /* ended by one without a name */
};

struct service {
    const char *product, *version;
    const char *description;      /* of VARLINK_ALIAS */
    const struct method *methods; /* ended by one without a name */
    void (*peer_closed)(void *session, void *context);
    void *context;
};

/* Serves on a listening socket, which stays the caller's. -1 is for server_adopt() alone. */
struct server *server_new(struct event_base *base, int listen_fd, const struct service *service);

/* Closes every connection. Accepts NULL. */
void server_free(struct server *server);

/* Serves a connected, non-blocking socket, and takes it over even on failure. */
int server_adopt(struct server *server, int fd);

/* Returns where the service keeps its own state for this connection; NULL at first. */
void **peer_session(struct peer *peer);

/* Returns who connected. */
const struct ucred *peer_credentials(const struct peer *peer);

/* True if the call in progress asked for several replies, and the peer can still take them. */
bool peer_wants_more(const struct peer *peer);

/* True if there is room for more output. */
bool peer_has_room(const struct peer *peer);

/* True if the peer will send nothing more. */
bool peer_has_hung_up(const struct peer *peer);

/* Keeps a connection from being closed to make room. Only three quarters can be: -E2BIG. */
int peer_pin(struct peer *peer, struct error *error);

/* Ends the call. Takes the reference; NULL stands for a lack of memory. */
void peer_reply(struct peer *peer, json_t *parameters);

/* Sends one reply of several. Takes the reference. */
void peer_reply_more(struct peer *peer, json_t *parameters);

/* Ends the call with the error of VARLINK_INTERFACE that stands for a negative errno. */
void peer_fail(struct peer *peer, int code, const struct error *error);

/* Ends the call with any error. Takes the reference. */
void peer_fail_as(struct peer *peer, const char *name, json_t *parameters);

/* Leaves the call open. `resume` runs when there is room: after output, input or peer_wake(). */
void peer_defer(struct peer *peer, void (*resume)(struct peer *peer, void *context));

/* Has the connection served again from the loop. */
void peer_wake(struct peer *peer);

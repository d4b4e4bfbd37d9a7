/* The client at the other end of a connection, as the handler of a method sees it. */
#pragma once

#include "lib/varlink/message.h"

#include <sys/socket.h>

struct peer;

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

/* Defers a call that takes effect. Until it ends, the peer is not closed to make room. */
void peer_defer_busy(struct peer *peer, void (*resume)(struct peer *peer, void *context));

/* Has the connection served again from the loop. */
void peer_wake(struct peer *peer);

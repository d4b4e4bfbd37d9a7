/* What the parts of the server share. Not for use outside src/varlink. */
#pragma once

#include "lib/varlink/service.h"

#include <event2/event.h>
#include <sys/queue.h>

#define VARLINK_PEERS_MAX 1024U
#define VARLINK_OUTPUT_MAX (128U << 10) /* a peer with this much unread is not served further */
#define VARLINK_BUFFERS_MAX (32U << 20) /* of all peers together */

struct peer {
    TAILQ_ENTRY(peer) by_activity;
    struct server *server;
    int fd;
    struct ucred credentials;
    struct event *readable, *writable, *woken;
    struct inbox input;
    struct evbuffer *output;
    size_t counted_bytes;
    uint64_t served_ns, expected_until_ns;
    bool hung_up; /* sends nothing more */
    bool deaf;    /* takes nothing more */
    bool pinned;
    bool busy;      /* its open call is being carried out, whatever becomes of the connection */
    bool is_served; /* at this moment */
    bool oneway, more, uses_alias; /* of the call in progress */
    void (*resume)(struct peer *peer, void *context);
    void *session;
};

struct server {
    struct event_base *base;
    struct service service;
    struct event *acceptable, *accept_again;
    int spare_fd;
    TAILQ_HEAD(, peer) peers; /* the longest idle first */
    size_t count, limit, pinned, buffer_bytes;
};

/* Writes as much of the output as the connection takes now. */
void peer_flush(struct peer *peer);

/* Closes a connection. */
void peer_free(struct peer *peer);

/* Closes a connection, telling it why if it can take that at once. */
void peer_dismiss(struct peer *peer, const char *why);

/* What the parts of the server share. Not for use outside src/varlink. */
#pragma once

#include "varlink/server.h"

#include <sys/queue.h>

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

/* Checks one message and hands it to its method. */
void dispatch_call(struct peer *peer, json_t *call);

/* Closes a connection. */
void peer_free(struct peer *peer);

/* Closes a connection, telling it why if it can take that at once. */
void peer_dismiss(struct peer *peer, const char *why);

/* Closes idle connections, other than `keep`, until the buffers are within their limit. */
void server_limit_buffers(struct server *server, const struct peer *keep);

/*
 * Bounds the connections of the HTTP server, in number and in time. libevent 2.1 has no setting
 * for either: its time-out starts again with every byte.
 */
#pragma once

#include "lib/base/util.h"

#include <event2/http.h>

#define CLIENTS_MAX 64U /* a further one takes the place of the oldest */
#define CLIENTS_TIME_MS 30000U
#define CLIENTS_BODIES_MAX 6U /* that slow readers may keep in memory */

struct http_client {
    struct bufferevent *connection;
    uint64_t since_ms;
};

/* Zeroed, it has none. */
struct http_clients {
    struct http_client all[CLIENTS_MAX + 1]; /* the oldest first */
    size_t count;
    _Atomic size_t bodies; /* the large ones, which whoever makes and frees them counts */
    struct evconnlistener *listener;
    struct event *timer;
};

/* Has `http` accept connections on a listening socket, which it takes over unless it fails. */
int clients_start(struct http_clients *clients, struct event_base *base, struct evhttp *http,
                  int fd);

/* Lets go of the connections. Call it after evhttp_free(). */
void clients_clear(struct http_clients *clients);

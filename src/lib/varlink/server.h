/* A Varlink server on libevent. No peer can block it, exhaust its memory or lock others out. */
#pragma once

#include "lib/varlink/service.h"

#include <event2/event.h>

struct server;

/* Serves on a listening socket, which stays the caller's. -1 is for connection_adopt() alone. */
struct server *server_new(struct event_base *base, int listen_fd, const struct service *service);

/* Answers the clients that are waiting on a socket with the reason why nothing will serve them. */
void server_turn_away(int listen_fd, const char *why);

/* Closes every connection. Accepts NULL. */
void server_free(struct server *server);

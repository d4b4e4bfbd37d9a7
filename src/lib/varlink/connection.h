/* One connection: reads calls in order, serves a few per wake-up, and writes the replies. */
#pragma once

struct server;

/* Serves a connected, non-blocking socket, and takes it over even on failure. */
int connection_adopt(struct server *server, int fd);

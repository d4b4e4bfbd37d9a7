/* A blocking Varlink client. -ENOTCONN always means that the daemon is not reachable. */
#pragma once

#include "lib/varlink/message.h"

struct client {
    int fd;
    struct inbox input;
    uint64_t timeout_ms;
};

#define CLIENT_TIMEOUT_MS 120000
#define CLIENT_INIT                                                                                \
    { .fd = -1, .timeout_ms = CLIENT_TIMEOUT_MS }

enum call_mode {
    CALL_ONCE,
    CALL_MORE,
};

/* Connects to the daemon's socket. */
int client_connect(struct client *client, const char *path, struct error *error);

/* Closes the connection, if there is one. */
void client_close(struct client *client);

/* Sends a call to a method of VARLINK_INTERFACE. Takes the reference to `parameters`. */
int client_send(struct client *client, const char *method, json_t *parameters, enum call_mode mode,
                struct error *error);

/* Waits for a reply. Returns 1 if more follow, 0 for the last, and -EREMOTE for a refusal. */
int client_receive(struct client *client, json_t **parameters, struct error *error);

/* Sets how long to wait for the daemon, on this and later connections. 0 is for ever. */
void client_set_timeout(struct client *client, uint64_t ms);

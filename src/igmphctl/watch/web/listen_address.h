/* The address of --listen. */
#pragma once

#include "lib/base/error.h"

#include <netinet/in.h>

struct web_address {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    };
    char text[INET6_ADDRSTRLEN + 8]; /* as in a URL */
    const char *allowed_hosts;       /* names with commas between them, or NULL */
};

/* Reads PORT, which means the loopback, or ADDRESS:PORT. An IPv6 address stands in brackets. */
int web_address_parse(struct web_address *address, const char *text, struct error *error);

/* Gives the address the names of --allow-host, which must outlast it. */
int web_address_allow(struct web_address *address, const char *hosts, struct error *error);

/* True if a request for this host, which may be NULL, can be given the page's data. */
bool web_address_serves(const struct web_address *address, const char *host);

/* Returns a socket that listens there, or an error. */
int web_address_listen(const struct web_address *address, struct error *error);

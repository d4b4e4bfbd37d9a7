#include "igmphctl/watch/web/listen_address.h"

#include "lib/base/text.h"
#include "lib/linux/socket.h"

#include <arpa/inet.h>
#include <event2/util.h>

#define LOOPBACK "127.0.0.1"
#define HOST_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_"

int web_address_parse(struct web_address *address, const char *text, struct error *error) {
    const char *colon = strrchr(text, ':');
    const char *digits = colon ? colon + 1 : text;
    char host[INET6_ADDRSTRLEN + 2] = LOOPBACK;
    uint32_t port;
    if (!util_parse_number(digits, strlen(digits), UINT16_MAX, &port) || port == 0)
        return FAIL(error, -EINVAL, "it needs a port from 1 to 65535");
    if (colon)
        text_copy_start(host, sizeof(host), text, (size_t)(colon - text));
    if (strcmp(host, "localhost") == 0)
        memcpy(host, LOOPBACK, sizeof(LOOPBACK));
    *address = (struct web_address){0};
    snprintf(address->text, sizeof(address->text), "%s:%hu", host, (uint16_t)port);
    if ((host[0] == '[' || !strchr(host, ':')) &&
        evutil_parse_sockaddr_port(address->text, &address->any, &(int){sizeof(address->v6)}) == 0)
        return 0;
    return FAIL(error, -EINVAL,
                "write %u for this host only, 0.0.0.0:%u or [::]:%u for everyone, or an address of "
                "this host",
                port, port, port);
}

int web_address_allow(struct web_address *address, const char *hosts, struct error *error) {
    if (hosts && (!hosts[0] || hosts[strspn(hosts, HOST_LETTERS ",")]))
        return FAIL(error, -EINVAL,
                    "write names without a scheme or a port, as in tv.example.org,probe");
    address->allowed_hosts = hosts;
    return 0;
}

static bool is_loopback(const struct web_address *address) {
    const struct in6_addr *v6 = &address->v6.sin6_addr;
    return address->any.sa_family == AF_INET
               ? ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET
               : IN6_IS_ADDR_LOOPBACK(v6) ||
                     (IN6_IS_ADDR_V4MAPPED(v6) && v6->s6_addr[12] == IN_LOOPBACKNET);
}

static bool is_literal(const char *host) {
    char bare[INET6_ADDRSTRLEN];
    struct in6_addr parsed;
    const size_t length = strlen(host);
    if (host[0] != '[' || host[length - 1] != ']')
        return inet_pton(AF_INET, host, &parsed) == 1;
    text_copy_start(bare, sizeof(bare), host + 1, length - 2);
    return inet_pton(AF_INET6, bare, &parsed) == 1;
}

/*
 * The owner of a foreign page can make its name lead to 127.0.0.1, and a browser then lets that
 * page read our replies. The browser still sends that name as the host.
 */
bool web_address_serves(const struct web_address *address, const char *host) {
    if (!host || !is_loopback(address) || strcasecmp(host, "localhost") == 0 || is_literal(host))
        return true;
    for (const char *name = address->allowed_hosts; name && *name; name += *name == ',') {
        const size_t length = strcspn(name, ",");
        if (length == strlen(host) && strncasecmp(name, host, length) == 0)
            return true;
        name += length;
    }
    return false;
}

int web_address_listen(const struct web_address *address, struct error *error) {
    const int family = address->any.sa_family;
    AUTO_CLOSE int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1) == 0 &&
        bind(fd, &address->any, family == AF_INET ? sizeof(address->v4) : sizeof(address->v6)) ==
            0 &&
        listen(fd, SOMAXCONN) == 0)
        return util_take_fd(&fd);
    return FAIL(error, -EIO, "cannot listen on %s: %s", address->text, strerror(errno));
}

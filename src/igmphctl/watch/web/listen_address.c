#include "igmphctl/watch/web/listen_address.h"

#include "lib/base/text.h"
#include "lib/linux/socket.h"

#include <arpa/inet.h>

#define LOOPBACK "127.0.0.1"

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
    *address = (struct web_address){.v4 = {AF_INET, htons((uint16_t)port)}};
    snprintf(address->text, sizeof(address->text), "%s:%hu", host, (uint16_t)port);
    if (inet_pton(AF_INET, host, &address->v4.sin_addr) == 1)
        return 0;
    address->v6 = (struct sockaddr_in6){AF_INET6, htons((uint16_t)port)};
    char *end = host[0] == '[' ? strchr(host, ']') : NULL;
    if (end && !end[1]) {
        *end = '\0';
        if (inet_pton(AF_INET6, host + 1, &address->v6.sin6_addr) == 1)
            return 0;
    }
    return FAIL(error, -EINVAL,
                "write %u for this host only, 0.0.0.0:%u or [::]:%u for everyone, or an address of "
                "this host",
                port, port, port);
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

#include "igmphctl/watch/web/listen_address.h"

#include "lib/base/text.h"
#include "lib/linux/socket.h"

#include <event2/util.h>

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

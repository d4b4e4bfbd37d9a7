#include "igmphd/link/send.h"

#include "igmphd/delivery/ip_sender.h"
#include "lib/base/wire.h"

int ports_ip_fd(struct ports *ports) {
    if (ports->ip_fd < 0)
        ports->ip_fd = ip_sender_open();
    return ports->ip_fd;
}

static ssize_t send_below_ip(struct port *port, const struct packet *packets, size_t count) {
    int *fd = &port->ports->link_fd;
    if (*fd < 0)
        *fd = packet_open_sender();
    return *fd < 0 ? *fd : packet_send(*fd, &port->link, packets, count);
}

ssize_t port_send_as_kernel(struct port *port, const struct packet *packets, size_t count) {
    /* IP would put another link's address in the place of 0.0.0.0. */
    if (wire_get32(packets[0].bytes + 12) == 0)
        return send_below_ip(port, packets, count);
    const int fd = ports_ip_fd(port->ports);
    for (size_t i = 0; i < count; i++) {
        const int r = fd < 0 ? fd : ip_sender_send(fd, port->link.index, packets[i], 0);
        if (r < 0)
            return i > 0 ? (ssize_t)i : r;
    }
    return (ssize_t)count;
}

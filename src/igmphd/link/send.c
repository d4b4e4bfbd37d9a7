#include "igmphd/link/send.h"

#include "lib/base/wire.h"
#include "lib/linux/ip_sender.h"

int link_manager_ip_fd(struct link_manager *manager) {
    if (manager->ip_fd < 0)
        manager->ip_fd = ip_sender_open();
    return manager->ip_fd;
}

static ssize_t send_below_ip(struct managed_link *managed, const struct packet *packets,
                             size_t count) {
    int *fd = &managed->manager->link_fd;
    if (*fd < 0)
        *fd = packet_open_sender();
    return *fd < 0 ? *fd : packet_send(*fd, &managed->link, packets, count);
}

ssize_t link_send_as_kernel(struct managed_link *managed, const struct packet *packets,
                            size_t count) {
    /* IP would put another link's address in the place of 0.0.0.0. */
    if (wire_get32(packets[0].bytes + 12) == 0)
        return send_below_ip(managed, packets, count);
    const int fd = link_manager_ip_fd(managed->manager);
    for (size_t i = 0; i < count; i++) {
        const int r = fd < 0 ? fd : ip_sender_send(fd, managed->link.index, packets[i], 0);
        if (r < 0)
            return i > 0 ? (ssize_t)i : r;
    }
    return (ssize_t)count;
}

void link_query_kernel(struct managed_link *managed, uint32_t group, uint32_t window_ms) {
    uint8_t bytes[FRAME_SIZE_MAX];
    const struct packet query = {bytes, frame_build_local_query(bytes, group, window_ms)};
    managed->counts.relay_errors +=
        ip_sender_send(link_manager_ip_fd(managed->manager), managed->link.index, query, 0) < 0;
}

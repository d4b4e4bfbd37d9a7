#include "igmphctl/doctor/gather/guests.h"

#include "igmphctl/doctor/inspect/containers.h"

static const struct udp_socket *find_socket(const struct udp_sockets *sockets,
                                            const struct channel *channel) {
    const struct udp_socket *found = NULL;
    FOR_EACH (socket, sockets->all, sockets->count) {
        if (socket->port == channel->port && socket->address == channel->group)
            return socket;
        if (socket->port == channel->port && socket->address == 0)
            found = socket;
    }
    return found;
}

static struct guest guest_in(const struct container *container, const struct links *links,
                             const struct channel *channel) {
    const struct udp_socket *socket = find_socket(&container->sockets, channel);
    struct guest guest = {0};
    if (!socket)
        return guest;
    guest.socket = *socket;
    for (size_t i = 0; i < links->count && !guest.has_joined; i++) {
        const struct link *link = &links->all[i];
        if (link->peer == 0 || link->peer_namespace != container->id)
            continue;
        guest.link = link;
        guest.has_joined =
            group_set_contains_from(&container->joined, (uint32_t)link->peer, channel->group);
    }
    for (size_t i = 0; i < container->joined.count && !guest.has_joined; i++)
        guest.has_joined_elsewhere |= container->joined.ranges[i].first <= channel->group &&
                                      container->joined.ranges[i].last >= channel->group;
    return guest;
}

/* Tells how plain it is that a guest wants the stream. */
static int rank(const struct guest *guest) {
    return (guest->socket.port != 0) + (guest->socket.address != 0) +
           2 * guest->has_joined_elsewhere + 4 * guest->has_joined;
}

static void name_programs(struct trace *trace, struct container *container) {
    bool is_named = false;
    FOR_EACH_STREAM (stream, trace) {
        struct udp_socket *socket = &stream->guest.socket;
        const struct udp_socket *known =
            socket->port != 0 ? udp_sockets_find(&container->sockets, socket->inode) : NULL;
        if (known && !is_named)
            udp_sockets_find_programs(&container->sockets);
        is_named |= known != NULL;
        *socket = known ? *known : *socket;
    }
}

void guests_find(struct trace *trace, const struct udp_sockets *own) {
    CLEANUP(containers_clear) struct containers containers = {0};
    bool has_looked = false;
    FOR_EACH_STREAM (stream, trace) {
        if (!stream->channel.is_for_program || find_socket(own, &stream->channel))
            continue;
        if (!has_looked)
            containers_read(&containers, &trace->machine.links);
        has_looked = true;
        for (size_t i = 0; i < containers.count; i++) {
            const struct guest guest =
                guest_in(&containers.all[i], &trace->machine.links, &stream->channel);
            if (rank(&guest) > rank(&stream->guest))
                stream->guest = guest;
        }
    }
    for (size_t i = 0; i < containers.count; i++)
        name_programs(trace, &containers.all[i]);
}

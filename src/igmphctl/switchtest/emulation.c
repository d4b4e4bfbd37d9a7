#include "igmphctl/switchtest/emulation.h"

#include "igmphctl/cli/local_link.h"
#include "igmphctl/cli/own_groups.h"
#include "igmphctl/switchtest/ethernet_socket.h"
#include "lib/linux/ipv4.h"
#include "lib/linux/nic_filter.h"
#include "lib/linux/packet.h"
#include "lib/lists/list_index.h"

#include <sys/random.h>
#include <sys/uio.h>

enum {
    CAPTURE_BYTES = 64 << 20,
    CAPTURE_EVERY_MS = 20,
    BATCHES_PER_WAKEUP = 8,
    READS_PER_BATCH = 4,
    RETRY_MS = 1,           /* a full queue gives no event when it drains */
    GUESTS_PAUSE = 10,      /* their groups are read this many times as far apart as that takes */
    SEND_TIMEOUT_MS = 5000, /* for a link that is up, and takes no frame */
};

static void follow_link(struct emulation *emulation, const struct link *link) {
    const bool is_up = link && link_is_up(link);
    const bool has_changed = is_up != emulation->is_up ||
                             (link && link->carrier_changes != emulation->link.carrier_changes);
    emulation->has_flapped |= has_changed;
    emulation->is_gone |= !link;
    emulation->is_up = is_up;
    if (link)
        emulation->link = *link;
    emulation->emulator.mtu = emulation->link.mtu;
    if (!has_changed || !emulation->has_begun)
        return;
    emulation->send_failure = 0;
    emulator_go_offline(&emulation->emulator, clock_now_ms());
    if (is_up)
        emulator_go_online(&emulation->emulator, clock_now_ms());
}

static void on_link(void *context, const struct link *before, const struct link *after,
                    UNUSED enum link_notice notice) {
    struct emulation *emulation = context;
    if ((before ? before : after)->index == emulation->link.index)
        follow_link(emulation, after);
}

static void on_address(UNUSED void *context, UNUSED int index) {
}

static void on_reread(void *context) {
    struct emulation *emulation = context;
    follow_link(emulation, links_by_index(&emulation->links, emulation->link.index));
}

static int find_link(struct emulation *emulation) {
    struct cli *cli = emulation->cli;
    struct links *links = &emulation->links;
    const struct link *link;
    int r = links_open(links, &(struct links_observer){on_link, on_address, on_reread, emulation});
    if (r < 0)
        return FAIL(&cli->error, r, "cannot read the links: %s", strerror(-r));
    r = local_find_ethernet(links, cli->interface, &link, &cli->error);
    if (r < 0)
        return r;
    const struct link *parent = links_by_index(links, link->parent);
    if (parent && link->role == ROLE_CLEAR)
        return FAIL(&cli->error, -EINVAL, "%s gets no frames for other MAC addresses; use %s",
                    link->name, parent->name);
    emulation->link = *link;
    emulation->is_up = true;
    return 0;
}

static void on_own_group(void *context, uint16_t vlan, uint32_t group) {
    emulator_note_own_group(&((struct emulation *)context)->emulator, vlan, group);
}

static void on_stacked_link(void *context, uint16_t vlan, const struct link *link) {
    struct emulation *emulation = context;
    emulation->is_short_of_memory |=
        ARRAY_APPEND(emulation->stack, emulation->stack_count, emulation->stack_capacity,
                     (struct stacked_link){vlan, *link}) < 0;
}

static bool is_guests(void *context, uint16_t tag, uint32_t group) {
    struct emulation *emulation = context;
    const uint64_t start_ns = clock_now_ns();
    if (start_ns >= emulation->guests_expire_ns) {
        guest_joins_read(&emulation->guests);
        emulation->guests_expire_ns = start_ns + GUESTS_PAUSE * (clock_now_ns() - start_ns);
    }
    FOR_EACH (stacked, emulation->stack, emulation->stack_count)
        if (stacked->tag == tag && guest_joins_want(&emulation->guests, &stacked->link, group))
            return true;
    return false;
}

static void on_own_address(void *context, uint32_t address) {
    struct emulation *emulation = context;
    if (addressing_find_address(&emulation->emulator.settings.addressing, address) != NO_HOST)
        emulation->own_address = address;
}

static int refuse_own_addresses(struct emulation *emulation) {
    struct error *error = &emulation->cli->error;
    const struct links *links = &emulation->links;
    const int r = ipv4_list_addresses(&emulation->links, on_own_address, emulation);
    if (r < 0)
        return FAIL(error, r, "cannot read this host's addresses: %s", strerror(-r));
    if (emulation->own_address != 0)
        return FAIL(error, -EADDRINUSE,
                    "the hosts' addresses include %s, which is this host's own; choose another "
                    "--address",
                    address_format(emulation->own_address).text);
    FOR_EACH (link, links->all, links->count)
        if (link->kind == LINK_ETHERNET &&
            addressing_find_mac(&emulation->emulator.settings.addressing,
                                ethernet_get_mac(link->address)) != NO_HOST)
            return FAIL(error, -EADDRINUSE,
                        "the hosts' MAC addresses include that of %s; choose another --mac",
                        link->name);
    return 0;
}

static int open_sockets(struct emulation *emulation) {
    const struct link *link = &emulation->link;
    int r = emulation->fd = ethernet_socket_open(link->index, true);
    if (r >= 0)
        r = nic_filter_accept_any_mac(emulation->fd, link->index);
    if (r >= 0 && emulation_zaps(emulation))
        r = ring_open(&emulation->ring, link->name, CAPTURE_BYTES, RING_VLANS);
    if (r < 0)
        return FAIL(&emulation->cli->error, -EIO, "cannot emulate hosts on %s: %s", link->name,
                    r == -EPERM ? "emulate needs CAP_NET_RAW; run it as root" : strerror(-r));
    return 0;
}

static void on_change(void *emulation, uint32_t host, uint32_t group) {
    zapping_note(&((struct emulation *)emulation)->zapping,
                 (struct zap){clock_wall_s(), host, group});
}

/* The socket is open before this host's groups are read, so that no later join is missed. */
int emulation_open(struct emulation *emulation, struct cli *cli, struct emulator_settings settings,
                   struct timings timings) {
    emulation->cli = cli;
    int r = find_link(emulation);
    if (r < 0)
        return r;
    if (getrandom(&settings.entropy, sizeof(settings.entropy), GRND_NONBLOCK) < 0)
        settings.entropy = clock_now_ns();
    settings.on_change = on_change;
    settings.is_guests = is_guests;
    settings.context = emulation;
    emulation->guests.links = &emulation->links;
    if (emulator_init(&emulation->emulator, &settings, emulation->link.mtu, clock_now_ms()) < 0 ||
        (emulation_zaps(emulation) &&
         zapping_init(&emulation->zapping, &settings.addressing, settings.groups, timings) < 0))
        return FAIL_MEMORY(&cli->error);
    r = open_sockets(emulation);
    if (r == 0)
        r = own_groups_find(cli, &emulation->links, &emulation->link, &settings.groups->all,
                            &(struct own_groups_observer){on_own_group, on_stacked_link,
                                                          on_own_address, emulation});
    if (r == 0)
        r = emulation->is_short_of_memory ? FAIL_MEMORY(&cli->error)
                                          : refuse_own_addresses(emulation);
    if (r == 0)
        loop_catch_all_signals(cli->loop);
    return r;
}

void emulation_begin(struct emulation *emulation) {
    emulation->has_begun = true;
    if (emulation->is_up)
        emulator_go_online(&emulation->emulator, clock_now_ms());
}

static void on_frame(void *emulator, UNUSED int link, const struct ethernet_frame *frame) {
    emulator_receive(emulator, frame, clock_now_ms());
}

static void on_packet(void *context, struct captured_packet *packet) {
    struct emulation *emulation = context;
    if (packet->igmp ||
        list_index_matches(&emulation->cli->list, emulation->cli->interface, packet->group,
                           packet->source, packet->port, &emulation->found))
        zapping_count(&emulation->zapping, packet);
}

/* Returns false if the link has left some frames in the queue. */
static bool send_queued(struct emulation *emulation) {
    struct send_queue *queue = &emulation->emulator.queue;
    while (queue->end > 0) {
        struct iovec frames[ETHERNET_SOCKET_BATCH];
        const size_t count = MIN(queue->end - queue->next, ETHERNET_SOCKET_BATCH);
        for (size_t i = 0; i < count; i++)
            frames[i] = (struct iovec){queue->frames[queue->next + i].bytes,
                                       queue->frames[queue->next + i].length};
        const ssize_t sent = ethernet_socket_send(emulation->fd, frames, count);
        if (sent == -EMSGSIZE) { /* it was packed before the MTU shrank */
            send_queue_remove(queue, 1, false);
            continue;
        }
        if (emulation->send_failure == 0)
            emulation->failing_since_ms = emulation->emulator.now_ms;
        emulation->send_failure = (int)-MIN(sent, 0);
        if (sent < 0)
            return false;
        send_queue_remove(queue, (size_t)sent, true);
    }
    return true;
}

static void wait_for_work(struct emulation *emulation) {
    const uint64_t now_ms = clock_now_ms();
    const struct emulator *emulator = &emulation->emulator;
    const uint64_t work_ms = emulation->send_failure != 0 ? now_ms + RETRY_MS
                             : emulator->queue.end > 0    ? now_ms
                                                          : emulator_deadline_ms(emulator);
    const uint64_t longest_ms = emulation_zaps(emulation) ? CAPTURE_EVERY_MS : 1000;
    struct loop *loop = emulation->cli->loop;
    bool has_link_events = false;
    loop_listen(loop, links_fd(&emulation->links), &has_link_events);
    loop_listen(loop, emulation->fd, NULL);
    loop_turn(loop, MIN(work_ms, now_ms + longest_ms) * NS_PER_MS);
    if (has_link_events || emulation->links.stale)
        links_dispatch(&emulation->links);
}

static int check_link(struct emulation *emulation) {
    struct error *error = &emulation->cli->error;
    const char *name = emulation->link.name;
    if (emulation->is_gone)
        return FAIL(error, -ENODEV, "%s is gone", name);
    if (emulation->send_failure != 0 &&
        emulation->emulator.now_ms > emulation->failing_since_ms + SEND_TIMEOUT_MS)
        return FAIL(error, -EIO, "cannot send on %s: %s", name, strerror(emulation->send_failure));
    return 0;
}

int emulation_work(struct emulation *emulation) {
    wait_for_work(emulation);
    for (int i = 0; i < BATCHES_PER_WAKEUP; i++) {
        /* Listening comes first. A switch may answer each leave with a query for each group. */
        for (int reads = 0; reads < READS_PER_BATCH; reads++)
            if (!ethernet_socket_receive(emulation->fd, on_frame, &emulation->emulator))
                break;
        if (emulator_run(&emulation->emulator, clock_now_ms()) < 0)
            return FAIL_MEMORY(&emulation->cli->error);
        if (emulation->emulator.queue.end == 0 || !send_queued(emulation))
            break;
    }
    if (emulation_zaps(emulation)) {
        emulation->counted_s = clock_wall_s() - RING_DELAY_S;
        ring_read(&emulation->ring, on_packet, emulation);
        zapping_advance(&emulation->zapping, emulation->counted_s);
    }
    return check_link(emulation);
}

int emulation_leave(struct emulation *emulation) {
    struct emulator *emulator = &emulation->emulator;
    int r = 0;
    emulation->socket_drops = packet_take_drops(emulation->fd); /* later ones do no harm */
    emulator_stop(emulator, clock_now_ms());
    while (r == 0 && (emulator_deadline_ms(emulator) != NEVER_MS || emulator->queue.end > 0))
        r = emulation_work(emulation);
    return r;
}

void emulation_close(struct emulation *emulation) {
    ring_close(&emulation->ring);
    util_close(&emulation->fd);
    free(emulation->stack);
    guest_joins_clear(&emulation->guests);
    links_close(&emulation->links);
    emulator_clear(&emulation->emulator);
    zapping_clear(&emulation->zapping);
    channels_clear(&emulation->found);
}

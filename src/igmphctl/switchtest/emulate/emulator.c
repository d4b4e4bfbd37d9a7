#include "igmphctl/switchtest/emulate/emulator.h"

#include "igmphctl/switchtest/emulate/group_members.h"
#include "lib/base/wire.h"
#include "lib/igmp/holds.h"

#include <linux/if_ether.h>

#define BATCH 64U
#define RESERVE_BYTES (96U << 10)

_Static_assert(3 * BATCH <= SEND_QUEUE_FRAMES, "a host that zaps adds two batches to almost one");

/* The host whose frames are being made. */
struct sending_host {
    struct emulator *emulator;
    uint32_t number, vlan, address;
    bool is_short_of_memory;
};

int emulator_init(struct emulator *emulator, const struct emulator_settings *settings, uint32_t mtu,
                  uint64_t now_ms) {
    const struct addressing *addressing = &settings->addressing;
    const size_t members = (size_t)addressing->vlans * settings->groups->count;
    *emulator = (struct emulator){*settings, .mtu = mtu, .now_ms = now_ms};
    emulator->members = util_array(members, sizeof(*emulator->members));
    emulator->queries = calloc(addressing->vlans, sizeof(*emulator->queries));
    emulator->reserve = malloc(RESERVE_BYTES);
    if (!emulator->members || !emulator->queries || !emulator->reserve ||
        send_queue_init(&emulator->queue) < 0 ||
        deadlines_init(&emulator->deadlines, addressing->hosts) < 0 ||
        !(emulator->hosts = util_array(addressing->hosts, sizeof(*emulator->hosts))))
        return -ENOMEM;
    for (size_t i = 0; i < members; i++)
        emulator->members[i] = (struct group_members){NO_HOST, NO_HOST};
    for (uint32_t i = 0; i < addressing->hosts; i++) {
        struct emulated_host *host = &emulator->hosts[i];
        *host = (struct emulated_host){.change_ms = NEVER_MS, .group = NO_GROUP};
        host_init(&host->igmp, now_ms);
        host_configure(&host->igmp,
                       &(struct host_settings){settings->protocol, settings->suppress});
        host_seed(&host->igmp, addressing->first_address + i, addressing->first_mac + i,
                  settings->entropy);
    }
    return 0;
}

void emulator_note_own_group(struct emulator *emulator, uint16_t tag, uint32_t group) {
    const uint32_t vlan = addressing_find_vlan(&emulator->settings.addressing, tag);
    struct group_members *members = vlan == NO_VLAN ? NULL : members_find(emulator, vlan, group);
    if (members)
        members->is_own = true;
}

/* A switch would take the leave as that of the whole port. */
static bool spares(uint32_t group, UNUSED uint32_t source, void *context) {
    const struct sending_host *sender = context;
    struct group_members *members = members_find(sender->emulator, sender->vlan, group);
    const struct emulator_settings *settings = &sender->emulator->settings;
    const uint16_t tag = (uint16_t)(settings->addressing.first_tag + sender->vlan);
    const bool is_wanted = members->is_own || (settings->is_guests &&
                                               settings->is_guests(settings->context, tag, group));
    sender->emulator->withheld += is_wanted && !members->has_withheld;
    members->has_withheld |= is_wanted;
    return is_wanted;
}

static void queue_packet(const struct sending_host *sender, const uint8_t *packet, size_t length,
                         uint8_t type) {
    struct emulator *emulator = sender->emulator;
    const struct addressing *addressing = &emulator->settings.addressing;
    uint8_t mac[ETHERNET_MAC_SIZE];
    address_to_mac(wire_get32(packet + 16), mac);
    const struct ethernet_frame frame = {ethernet_get_mac(mac),
                                         addressing->first_mac + sender->number,
                                         (uint16_t)(addressing->first_tag + sender->vlan),
                                         ETH_P_IP,
                                         packet,
                                         length};
    send_queue_add(&emulator->queue, &frame, type == IGMP_V2_LEAVE ? FRAME_LEAVE : FRAME_REPORT);
    emulator->version = frame_report_version(type);
}

static void queue_message(const struct sending_host *sender, const struct outgoing *message) {
    uint8_t packet[FRAME_SIZE_MAX];
    queue_packet(sender, packet, frame_build(packet, message, sender->address, true),
                 message->type);
}

static void send_messages(struct sending_host *sender, struct host *host) {
    struct outgoing due[BATCH];
    const size_t count = host_take(host, due, BATCH);
    for (const struct outgoing *message = due; message < due + count; message++) {
        const bool leaves = message->type == IGMP_V2_LEAVE;
        if (leaves && spares(message->group, SOURCE_ANY, sender))
            continue;
        queue_message(sender, message);
        if (!leaves)
            members_hear_report(sender->emulator, sender->vlan, sender->number,
                                &(struct message){message->type, .source = sender->address,
                                                  .group = message->group});
    }
}

static void send_frames(struct sending_host *sender, struct host *host) {
    host->mtu = sender->emulator->mtu;
    const size_t count = host_take_frames(host, BATCH, spares, sender);
    for (size_t i = 0; i < count; i++) {
        size_t length;
        const uint8_t *packet = outbox_packet(&host->v3.outbox, host->v3.outbox.sent + i,
                                              sender->address, true, &length);
        queue_packet(sender, packet, length, IGMP_V3_REPORT);
    }
    sender->is_short_of_memory |= host->v3.outbox.frame_size > 0 && !host->v3.outbox.bytes;
    host_frames_sent(host, count);
}

static void send_due(struct sending_host *sender) {
    struct host *host = &sender->emulator->hosts[sender->number].igmp;
    (host_speaks_v3(host) ? send_frames : send_messages)(sender, host);
}

static struct sending_host sender_of(struct emulator *emulator, uint32_t number) {
    const struct addressing *addressing = &emulator->settings.addressing;
    return (struct sending_host){emulator, number, addressing_vlan_of(addressing, number),
                                 addressing->first_address + number};
}

void emulator_undo_leave(struct emulator *emulator, uint32_t vlan,
                         const struct group_record *record) {
    struct group_members *members = members_find(emulator, vlan, record->group);
    const uint32_t number = members ? members_first(emulator, vlan, members) : NO_HOST;
    if (number == NO_HOST)
        return;
    const struct sending_host sender = sender_of(emulator, number);
    struct host *host = &emulator->hosts[number].igmp;
    struct outgoing report;
    host_advance(host, emulator->now_ms);
    if (host_is_hurt_by(host, record) && host_on_local_leave(host, record->group, &report)) {
        members->is_asked = true; /* since its timer now runs, for a repeat */
        if (report.type != 0)
            queue_message(&sender, &report);
    }
    members_reschedule(emulator, number);
}

static int join(struct host *host, const struct group_set *groups) {
    const int r = holds_reserve(host, groups);
    if (r < 0)
        holds_cancel(host, groups);
    else
        holds_add(host, groups, HOLDER_RUNTIME, 1);
    return r;
}

/* Like a set-top box, it leaves before it joins, so that it never asks for two streams. */
static int change_group(struct sending_host *sender, uint32_t group) {
    struct emulator *emulator = sender->emulator;
    const struct emulator_settings *settings = &emulator->settings;
    struct host *host = &emulator->hosts[sender->number].igmp;
    if (settings->on_change)
        settings->on_change(settings->context, sender->number, group);
    holds_release_all(host, GROUP_SET_ALL, HOLDERS_ALL);
    send_due(sender);
    members_move(emulator, sender->number, group);
    if (group == NO_GROUP)
        return 0;
    const struct group_set groups = group_index_at(settings->groups, group);
    return join(host, &groups);
}

/* The hosts of a VLAN start far apart, so that few of them share a stream. */
static uint32_t first_group(const struct sending_host *sender) {
    const struct emulator_settings *settings = &sender->emulator->settings;
    const uint32_t first = addressing_first_host(&settings->addressing, sender->vlan);
    const uint32_t hosts = addressing_first_host(&settings->addressing, sender->vlan + 1) - first;
    const uint64_t groups = settings->groups->count;
    return (uint32_t)(((sender->number - first) * groups / hosts + sender->vlan) % groups);
}

/* The first changes are spread over one interval, and the later ones keep that spacing. */
static int start(struct sending_host *sender, struct emulated_host *host) {
    struct emulator *emulator = sender->emulator;
    const struct emulator_settings *settings = &emulator->settings;
    host_announce(&host->igmp);
    emulator->online++;
    if (settings->zap_ms > 0)
        host->change_ms = emulator->now_ms + settings->zap_ms +
                          settings->zap_ms * sender->number / settings->addressing.hosts;
    if (host->igmp.members > 0) /* its link has come back */
        return 0;
    emulator->started++;
    return settings->zap_ms > 0 ? change_group(sender, first_group(sender))
                                : join(&host->igmp, &settings->groups->all);
}

static int take_turn(struct sending_host *sender, struct emulated_host *host) {
    struct emulator *emulator = sender->emulator;
    host->change_ms = NEVER_MS;
    if (emulator->is_stopping && host->group != NO_GROUP)
        return change_group(sender, NO_GROUP);
    if (emulator->is_stopping) {
        holds_release_all(&host->igmp, GROUP_SET_ALL, HOLDERS_ALL);
        return 0;
    }
    if (!host->igmp.online)
        return start(sender, host);
    host->change_ms = emulator->now_ms + emulator->settings.zap_ms;
    return change_group(sender, (host->group + 1) % emulator->settings.groups->count);
}

int emulator_run(struct emulator *emulator, uint64_t now_ms) {
    int r = 0;
    emulator->now_ms = now_ms;
    while (r == 0 && emulator->queue.end < BATCH && emulator_deadline_ms(emulator) <= now_ms) {
        const uint32_t number = deadlines_first(&emulator->deadlines);
        struct emulated_host *host = &emulator->hosts[number];
        struct sending_host sender = sender_of(emulator, number);
        host_advance(&host->igmp, now_ms);
        if (host->change_ms <= now_ms)
            r = take_turn(&sender, host);
        send_due(&sender);
        members_reschedule(emulator, number);
        r = sender.is_short_of_memory ? -ENOMEM : r;
    }
    return r;
}

static void set_turn(struct emulator *emulator, uint32_t host, uint64_t change_ms) {
    emulator->hosts[host].change_ms = change_ms;
    members_reschedule(emulator, host);
}

void emulator_go_online(struct emulator *emulator, uint64_t now_ms) {
    const double rate = emulator->settings.rate;
    emulator->now_ms = now_ms;
    for (uint32_t i = 0; !emulator->is_stopping && i < emulator->settings.addressing.hosts; i++)
        set_turn(emulator, i, now_ms + (rate > 0 ? (uint64_t)(i * 1000.0 / rate) : 0));
}

void emulator_go_offline(struct emulator *emulator, uint64_t now_ms) {
    emulator->now_ms = now_ms;
    for (uint32_t i = 0; i < emulator->settings.addressing.hosts; i++) {
        host_advance(&emulator->hosts[i].igmp, now_ms);
        host_go_offline(&emulator->hosts[i].igmp);
        set_turn(emulator, i, NEVER_MS);
    }
    emulator->online = 0;
    send_queue_remove(&emulator->queue, emulator->queue.end - emulator->queue.next, false);
}

void emulator_stop(struct emulator *emulator, uint64_t now_ms) {
    emulator->now_ms = now_ms;
    emulator->is_stopping = true;
    free(emulator->reserve);
    emulator->reserve = NULL;
    for (uint32_t i = 0; i < emulator->settings.addressing.hosts; i++)
        set_turn(emulator, i, now_ms);
}

void emulator_clear(struct emulator *emulator) {
    for (uint32_t i = 0; emulator->hosts && i < emulator->settings.addressing.hosts; i++)
        host_clear(&emulator->hosts[i].igmp);
    free(emulator->hosts);
    free(emulator->members);
    free(emulator->queries);
    free(emulator->reserve);
    deadlines_clear(&emulator->deadlines);
    send_queue_clear(&emulator->queue);
    *emulator = (struct emulator){0};
}

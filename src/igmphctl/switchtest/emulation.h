/* Runs an emulator on a link, and with zapping captures what its changes bring. */
#pragma once

#include "igmphctl/capture/packet_ring.h"
#include "igmphctl/cli/cli.h"
#include "igmphctl/switchtest/emulate/emulator.h"
#include "igmphctl/switchtest/emulate/zapping.h"
#include "lib/linux/guest_joins.h"

#define EMULATION_INIT                                                                             \
    { .fd = -1, .ring.fd = -1 }

/* A link whose frames go through ours, with the tag that they have there or 0. */
struct stacked_link {
    uint16_t tag;
    struct link link;
};

struct emulation {
    struct cli *cli;
    struct links links;
    struct link link;
    int fd;
    struct emulator emulator;
    bool has_begun, is_up, has_flapped, is_gone;

    struct stacked_link *stack; /* ours too */
    size_t stack_count, stack_capacity;
    bool is_short_of_memory;
    struct guest_joins guests;
    uint64_t guests_expire_ns;

    uint32_t own_address; /* that one of the hosts would have, or 0 */
    int send_failure;     /* the errno of the last attempt, or 0 */
    uint64_t failing_since_ms;
    uint64_t socket_drops;

    struct packet_ring ring;
    struct zapping zapping;
    struct channels found; /* for the packet in hand */
    double counted_s;      /* every packet up to this time has been counted */
};

/* Sets up hosts on cli->interface, or says why not. Nothing is sent yet. */
int emulation_open(struct emulation *emulation, struct cli *cli, struct emulator_settings settings,
                   struct timings timings);

/* True if the hosts change their groups. */
static inline bool emulation_zaps(const struct emulation *emulation) {
    return emulation->emulator.settings.zap_ms > 0;
}

/* Lets the hosts start. */
void emulation_begin(struct emulation *emulation);

/* Takes a turn of the loop, and does what is due. */
int emulation_work(struct emulation *emulation);

/* Has every host leave, and returns when the link has taken the last frame or has failed. */
int emulation_leave(struct emulation *emulation);

/* Frees the contents. */
void emulation_close(struct emulation *emulation);

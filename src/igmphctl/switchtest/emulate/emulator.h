/*
 * Many hosts on one link, each a `struct host` of igmp. Time and frames go in; frames to send and
 * the next deadline come out.
 */
#pragma once

#include "igmphctl/switchtest/emulate/addressing.h"
#include "igmphctl/switchtest/emulate/deadlines.h"
#include "igmphctl/switchtest/emulate/group_index.h"
#include "igmphctl/switchtest/emulate/send_queue.h"
#include "lib/igmp/host.h"

#define EMULATOR_HOSTS_MAX 250000U
#define EMULATOR_MEMBERSHIPS_MAX 4194304U /* of all hosts together */

struct emulator_settings {
    struct addressing addressing;
    const struct group_index *groups;
    enum protocol protocol;
    bool suppress;
    double rate;     /* hosts that start in a second; 0 is no limit */
    uint64_t zap_ms; /* 0 if each host has all groups */
    uint64_t entropy;
    /* With `zap_ms`, a host is about to go to a group, or at the end to NO_GROUP. May be NULL. */
    void (*on_change)(void *context, uint32_t host, uint32_t group);
    /* True if a guest of the real host may want a group in the VLAN with this tag. May be NULL. */
    bool (*is_guests)(void *context, uint16_t tag, uint32_t group);
    void *context;
};

struct emulated_host {
    struct host igmp;
    uint64_t change_ms;      /* when it starts, changes its group or stops */
    uint32_t group;          /* with zapping: the group that it has */
    uint32_t previous, next; /* and its neighbours among the members */
};

/* The hosts of one VLAN that have one group. See group_members.h. */
struct group_members {
    uint32_t first;         /* with zapping, the head of their list */
    uint32_t last_reporter; /* or NO_HOST */
    uint32_t queries;       /* of the VLAN, as counted when all of them last heard a report */
    bool is_asked;          /* since then, about this group alone */
    bool is_own;            /* the real host has the group too, so no leave must be sent */
    bool has_withheld;
};

struct emulator {
    struct emulator_settings settings;
    struct emulated_host *hosts;
    struct group_members *members; /* by VLAN, and then by group */
    uint32_t *queries;             /* how many may have started any timer, in each VLAN */
    struct deadlines deadlines;
    struct send_queue queue;
    void *reserve; /* memory that is given back at the stop, so that the leaves can be made */
    uint32_t mtu;
    uint64_t now_ms;
    bool is_stopping;

    uint32_t started, online; /* hosts */
    int version;              /* of the last report */
    uint64_t queries_received, reports_suppressed;
    uint64_t withheld;      /* groups, in each VLAN, whose leaves were not sent */
    uint32_t taken_address; /* one of the hosts' that a real neighbour uses, or 0 */
};

/* Sets up hosts that are offline. Whatever it returns, emulator_clear() must follow. */
int emulator_init(struct emulator *emulator, const struct emulator_settings *settings, uint32_t mtu,
                  uint64_t now_ms);

/* Notes that the real host has a group on the VLAN with this tag. */
void emulator_note_own_group(struct emulator *emulator, uint16_t tag, uint32_t group);

/* Has the hosts come online at their rate, and join their groups or report them again. */
void emulator_go_online(struct emulator *emulator, uint64_t now_ms);

/* The link has gone down. */
void emulator_go_offline(struct emulator *emulator, uint64_t now_ms);

/* Has every host leave. They are done once there is no deadline, and the queue is empty. */
void emulator_stop(struct emulator *emulator, uint64_t now_ms);

/* Does what is due, until the queue has a batch of frames. It fails if memory is short. */
int emulator_run(struct emulator *emulator, uint64_t now_ms);

/* Returns when emulator_run() next has something to do, or NEVER_MS. */
static inline uint64_t emulator_deadline_ms(const struct emulator *emulator) {
    return deadlines_earliest_ms(&emulator->deadlines);
}

/* The real host has sent this record in a VLAN. If that ends what a host wants, one reports it. */
void emulator_undo_leave(struct emulator *emulator, uint32_t vlan,
                         const struct group_record *record);

/* receive_frames.c: hands a frame of the link to the hosts that it is for. */
void emulator_receive(struct emulator *emulator, const struct ethernet_frame *frame,
                      uint64_t now_ms);

/* Frees the contents. */
void emulator_clear(struct emulator *emulator);

/* Who has a group on a link, and for which sources. */
#pragma once

#include "lib/groups/address.h"
#include "lib/linux/kernel_groups.h"

struct holders {
    uint32_t config, runtime, client; /* the daemon's holds */
    bool by_daemon, delivered;
    bool has_delivering_join; /* a runtime hold on the whole group; asked only if it matters */
    bool reported;
    uint32_t neighbour; /* that reported in our place */
    uint32_t *sources;  /* that the daemon asks for, ascending; none for any */
    size_t source_count;

    bool by_kernel;                      /* for a program, or for the daemon's delivery */
    uint32_t kernel_sockets;             /* that have joined it */
    const struct kernel_source *filters; /* the sources that the sockets name */
    size_t filter_count;
};

/* True if the daemon asks for this sender of the group, or does not hold it. */
bool holders_want(const struct holders *holders, uint32_t source);

/* Returns a source for which a program has joined the group, or 0. */
uint32_t holders_program_source(const struct holders *holders);

/* True if some program's join may keep this sender from its own socket. */
bool holders_program_may_refuse(const struct holders *holders, uint32_t source);

/* True if the joins may keep it from every socket. The kernel does not show which has which. */
bool holders_kernel_may_refuse(const struct holders *holders, uint32_t source);

/* True if sources were named in the joins, and this sender is none of them. */
bool holders_ask_for_others(const struct holders *holders, uint32_t source);

/* The lines in which the kernel lists its own memberships. */
#pragma once

#include "lib/base/util.h"

#define KERNEL_GROUPS_FILE "/proc/net/igmp"
#define KERNEL_SOURCES_FILE "/proc/net/mcfilter"

struct kernel_group {
    int link, version; /* the link's index, and the IGMP version that the kernel speaks there */
    uint32_t groups;   /* how many rows the link has */
    uint32_t group, sockets;
};

struct kernel_source {
    int link;
    uint32_t group, source, sockets; /* the sockets that include this source */
    uint32_t blocking;               /* those that take every source but this */
};

/*
 * Reads the next line of KERNEL_GROUPS_FILE into `row`, and returns true if it names a group.
 * Otherwise it names the link of the groups that follow, so pass the same row for every line.
 */
bool kernel_group_parse(struct kernel_group *row, const char *line);

/* Reads a line of KERNEL_SOURCES_FILE. The heading gives link 0. */
struct kernel_source kernel_source_parse(const char *line);

/*
 * In KERNEL_SOURCES_FILE, Linux lists no link before the first whose newest group has a source.
 * This makes that `lo`, for as long as the socket that it returns is open.
 */
int kernel_sources_reveal(void);

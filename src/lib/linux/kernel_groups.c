#include "lib/linux/kernel_groups.h"

#include "lib/linux/kernel_join.h"
#include "lib/linux/link.h"

#include <arpa/inet.h>

/* A line is "INDEX NAME: GROUPS VERSION", or after tabs has a group and its sockets. */
bool kernel_group_parse(struct kernel_group *row, const char *line) {
    if (line[0] != '\t') {
        const char *version = strrchr(line, 'V');
        const char *colon = strrchr(line, ':');
        *row = (struct kernel_group){(int)strtol(line, NULL, 10), version ? version[1] - '0' : 0,
                                     colon ? (uint32_t)strtoul(colon + 1, NULL, 10) : 0};
        return false;
    }
    char *rest;
    row->group = ntohl((uint32_t)strtoul(line, &rest, 16));
    row->sockets = (uint32_t)strtoul(rest, NULL, 10);
    return true;
}

/* A line has a link's index and name, a group, a source, and the sockets that include it. */
struct kernel_source kernel_source_parse(const char *line) {
    char *rest;
    struct kernel_source row = {(int)strtol(line, &rest, 10)};
    rest += strspn(rest, " ");
    row.group = (uint32_t)strtoul(rest + strcspn(rest, " "), &rest, 16);
    row.source = (uint32_t)strtoul(rest, &rest, 16);
    row.sockets = (uint32_t)strtoul(rest, &rest, 10);
    row.blocking = (uint32_t)strtoul(rest, NULL, 10);
    return row;
}

int kernel_sources_reveal(void) {
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const int r =
        kernel_join(fd, LINK_LOOPBACK_INDEX, KERNEL_JOIN_DUMMY_GROUP, KERNEL_JOIN_DUMMY_SOURCE);
    return r < 0 ? r : util_take_fd(&fd);
}

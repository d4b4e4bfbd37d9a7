#include "igmphctl/doctor/inspect/socket_joins.h"

#include "lib/linux/proc_file.h"

#include <netinet/in.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

struct classes {
    char text[1024];
};

static void read_cgroup(void *context, const char *line) {
    struct classes *classes = context;
    const size_t used = strlen(classes->text);
    if (strstr(line, "net_cls") || strstr(line, "net_prio"))
        snprintf(classes->text + used, sizeof(classes->text) - used, "%s", line);
}

static struct classes classes_of(int pid) {
    struct classes classes = {""};
    char path[32];
    snprintf(path, sizeof(path), "/proc/%d/cgroup", pid);
    proc_file_read(path, read_cgroup, &classes);
    return classes;
}

/* Under cgroup v1, a socket takes the traffic class of whoever gets a descriptor for it. */
int socket_joins_borrow(const struct udp_socket *socket) {
    struct stat status;
    if (socket->pid == 0 || strcmp(classes_of(socket->pid).text, classes_of(getpid()).text) != 0)
        return -EPERM;
    AUTO_CLOSE int process = (int)syscall(SYS_pidfd_open, socket->pid, 0);
    AUTO_CLOSE int fd = process < 0 ? -1 : (int)syscall(SYS_pidfd_getfd, process, socket->fd, 0);
    if (fd < 0 || fstat(fd, &status) < 0)
        return -errno;
    return status.st_ino == socket->inode ? util_take_fd(&fd) : -ESTALE;
}

void socket_joins_read(int fd, int link, uint32_t group, struct socket_join *join) {
    union {
        struct group_filter filter;
        char room[GROUP_FILTER_SIZE(SOCKET_SOURCES_MAX)];
    } asked;
    const struct sockaddr_in address = {AF_INET, .sin_addr.s_addr = htonl(group)};
    socklen_t size = sizeof(asked);
    asked.filter =
        (struct group_filter){.gf_interface = (uint32_t)link, .gf_numsrc = SOCKET_SOURCES_MAX};
    memcpy(&asked.filter.gf_group, &address, sizeof(address));
    join->mode = JOIN_UNKNOWN;
    join->source_count = 0;
    if (fd < 0 || getsockopt(fd, IPPROTO_IP, MCAST_MSFILTER, &asked, &size) < 0) {
        join->mode = fd >= 0 && errno == EADDRNOTAVAIL ? JOIN_NONE : JOIN_UNKNOWN;
        return;
    }
    if (asked.filter.gf_numsrc > SOCKET_SOURCES_MAX)
        return;
    join->mode = asked.filter.gf_fmode == MCAST_INCLUDE ? JOIN_ONLY : JOIN_EXCEPT;
    for (struct sockaddr_in source; join->source_count < asked.filter.gf_numsrc;) {
        memcpy(&source, asked.room + GROUP_FILTER_SIZE(join->source_count), sizeof(source));
        join->sources[join->source_count++] = ntohl(source.sin_addr.s_addr);
    }
}

bool socket_joins_tells_groups(int fd) {
    static const int options[][2] = {{IPPROTO_IP, IP_PKTINFO},
                                     {IPPROTO_IP, IP_RECVORIGDSTADDR},
                                     {IPPROTO_IPV6, IPV6_RECVPKTINFO}};
    int is_on = 0;
    for (size_t i = 0; !is_on && i < ARRAY_LENGTH(options); i++)
        getsockopt(fd, options[i][0], options[i][1], &is_on, &(socklen_t){sizeof(is_on)});
    return is_on;
}

bool socket_join_refuses(const struct socket_join *join, uint32_t source) {
    bool is_listed = false;
    for (size_t i = 0; i < join->source_count; i++)
        is_listed |= join->sources[i] == source;
    return join->mode == (is_listed ? JOIN_EXCEPT : JOIN_ONLY);
}

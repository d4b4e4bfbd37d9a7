#include "igmphctl/doctor/inspect/udp_sockets.h"

#include "lib/linux/netlink.h"
#include "lib/linux/proc_file.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/inet_diag.h>
#include <linux/sock_diag.h>
#include <unistd.h>

/* An IPv6 socket gets IPv4 too if its addresses are :: or mapped ones. */
static bool read_address(const uint32_t words[4], uint8_t family, uint32_t *address) {
    *address = ntohl(words[family == AF_INET ? 0 : 3]);
    return family == AF_INET || ((words[0] | words[1]) == 0 &&
                                 (words[2] == htonl(0xffff) || (words[2] | words[3]) == 0));
}

static int add_socket(struct udp_sockets *sockets, const struct udp_socket *socket) {
    return ARRAY_APPEND(sockets->all, sockets->count, sockets->capacity, *socket);
}

static int on_socket(struct nlmsghdr *header, void *sockets) {
    const struct inet_diag_msg *about = nlmsg_data(header);
    const struct nlattr *only_v6 = nlmsg_find_attr(header, sizeof(*about), INET_DIAG_SKV6ONLY);
    uint32_t memory[SK_MEMINFO_VARS] = {0};
    nla_memcpy(memory, nlmsg_find_attr(header, sizeof(*about), INET_DIAG_SKMEMINFO),
               sizeof(memory));
    struct inet_diag_sockopt options = {.mc_all = 1};
    nla_memcpy(&options, nlmsg_find_attr(header, sizeof(*about), INET_DIAG_SOCKOPT),
               sizeof(options));
    struct udp_socket found = {.inode = about->idiag_inode,
                               .port = ntohs(about->id.idiag_sport),
                               .peer_port = ntohs(about->id.idiag_dport),
                               .link = (int)about->id.idiag_if,
                               .needs_own_join = !options.mc_all,
                               .drops = memory[SK_MEMINFO_DROPS],
                               .buffer_bytes = memory[SK_MEMINFO_RCVBUF],
                               .queued_bytes = memory[SK_MEMINFO_RMEM_ALLOC]};
    if ((only_v6 && nla_get_u8(only_v6)) ||
        !read_address(about->id.idiag_src, about->idiag_family, &found.address) ||
        !read_address(about->id.idiag_dst, about->idiag_family, &found.peer))
        return 0;
    return add_socket(sockets, &found);
}

static int by_inode(const void *a, const void *b) {
    return COMPARE(((const struct udp_socket *)a)->inode, ((const struct udp_socket *)b)->inode);
}

static int dump(struct nl_sock *kernel, uint8_t family, struct udp_sockets *sockets) {
    struct inet_diag_req_v2 header = {.sdiag_family = family,
                                      .sdiag_protocol = IPPROTO_UDP,
                                      .idiag_ext = 1 << (INET_DIAG_SKMEMINFO - 1),
                                      .idiag_states = UINT32_MAX};
    return netlink_ask(kernel,
                       netlink_request(SOCK_DIAG_BY_FAMILY, NLM_F_DUMP, &header, sizeof(header)),
                       on_socket, sockets);
}

int udp_sockets_read(struct udp_sockets *sockets) {
    struct nl_sock *kernel = NULL;
    int r = netlink_open(&kernel, NETLINK_SOCK_DIAG);
    if (r == 0)
        r = dump(kernel, AF_INET, sockets);
    if (r == 0)
        r = dump(kernel, AF_INET6, sockets);
    nl_socket_free(kernel);
    util_sort(sockets->all, sockets->count, sizeof(*sockets->all), by_inode);
    return r;
}

/* A line is "SLOT: ADDRESS:PORT", with one word or four in hexadecimal, and the inode is tenth. */
static void read_line(void *sockets, const char *line) {
    char address[33];
    char port[5];
    char inode[16];
    if (sscanf(line, "%*s %32[0-9A-F]:%4s %*s %*s %*s %*s %*s %*s %*s %15s", address, port,
               inode) != 3)
        return;
    const size_t count = strlen(address) / 8;
    uint32_t words[4] = {0};
    for (size_t i = count; i-- > 0; address[8 * i] = '\0')
        words[i] = (uint32_t)strtoul(address + 8 * i, NULL, 16);
    struct udp_socket found = {(uint32_t)strtoul(inode, NULL, 10),
                               .port = (uint16_t)strtoul(port, NULL, 16)};
    if (read_address(words, count == 1 ? AF_INET : AF_INET6, &found.address))
        add_socket(sockets, &found);
}

int udp_sockets_read_of_process(struct udp_sockets *sockets, int pid) {
    char path[40];
    snprintf(path, sizeof(path), "/proc/%d/net/udp6", pid);
    proc_file_read(path, read_line, sockets);
    snprintf(path, sizeof(path), "/proc/%d/net/udp", pid);
    const int r = proc_file_read(path, read_line, sockets);
    util_sort(sockets->all, sockets->count, sizeof(*sockets->all), by_inode);
    return r;
}

struct udp_socket *udp_sockets_find(const struct udp_sockets *sockets, uint32_t inode) {
    return sockets->count == 0 ? NULL
                               : bsearch(&(struct udp_socket){.inode = inode}, sockets->all,
                                         sockets->count, sizeof(*sockets->all), by_inode);
}

/* systemd may keep a copy of a service's socket, so any other process is preferred. */
static void name_program(struct udp_socket *socket, int pid, const char *descriptor) {
    char path[32];
    if (socket->pid > 1)
        return;
    snprintf(path, sizeof(path), "/proc/%d/comm", pid);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t length = fd < 0 ? 0 : read(fd, socket->program, sizeof(socket->program));
    socket->program[MAX(length, 1) - 1] = '\0';
    socket->pid = pid;
    socket->fd = (int)strtol(descriptor, NULL, 10);
}

static void search_process(void *sockets, int pid) {
    static const char prefix[] = "socket:[";
    char path[32];
    snprintf(path, sizeof(path), "/proc/%d/fd", pid);
    DIR *descriptors = opendir(path);
    if (!descriptors)
        return;
    for (const struct dirent *entry; (entry = readdir(descriptors));) {
        char target[32] = "";
        if (readlinkat(dirfd(descriptors), entry->d_name, target, sizeof(target) - 1) < 0 ||
            strncmp(target, prefix, strlen(prefix)) != 0)
            continue;
        struct udp_socket *socket =
            udp_sockets_find(sockets, (uint32_t)strtoul(target + strlen(prefix), NULL, 10));
        if (socket)
            name_program(socket, pid, entry->d_name);
    }
    closedir(descriptors);
}

void udp_sockets_find_programs(struct udp_sockets *sockets) {
    if (sockets->count > 0)
        proc_file_list_processes(search_process, sockets);
}

void udp_sockets_clear(struct udp_sockets *sockets) {
    free(sockets->all);
    *sockets = (struct udp_sockets){0};
}

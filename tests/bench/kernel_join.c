/*
 * Joins COUNT groups from 239.0.0.0 through the kernel, and prints "joined". After a line on
 * standard input it leaves them, oldest first, and prints "left".
 * kernel_join IFACE COUNT PER_SOCKET
 */
#include "lib/base/util.h"

#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>

static void change_all(const int *sockets, long count, long per_socket, int index, int option) {
    for (long i = 0; i < count; i++) {
        const struct ip_mreqn request = {.imr_multiaddr.s_addr = htonl(0xef000000U + (uint32_t)i),
                                         .imr_ifindex = index};
        if (setsockopt(sockets[i / per_socket], IPPROTO_IP, option, &request, sizeof(request)) <
            0) {
            perror("kernel_join");
            exit(1);
        }
    }
    puts(option == IP_ADD_MEMBERSHIP ? "joined" : "left");
    fflush(stdout);
}

int main(int argc, char **argv) {
    if (argc != 4)
        return 2;
    const int index = (int)if_nametoindex(argv[1]);
    const long count = strtol(argv[2], NULL, 10);
    const long per_socket = strtol(argv[3], NULL, 10);
    AUTO_FREE int *sockets = calloc((size_t)(count / per_socket + 1), sizeof(*sockets));
    if (!sockets)
        return 1;
    for (long i = 0; i <= count / per_socket; i++)
        sockets[i] = socket(AF_INET, SOCK_DGRAM, 0);
    change_all(sockets, count, per_socket, index, IP_ADD_MEMBERSHIP);
    getchar();
    change_all(sockets, count, per_socket, index, IP_DROP_MEMBERSHIP);
    return 0;
}

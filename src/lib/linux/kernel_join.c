#include "lib/linux/kernel_join.h"

#include "lib/groups/group_set.h"

#include <netinet/in.h>

static void put_address(struct sockaddr_storage *to, uint32_t address) {
    const struct sockaddr_in from = {AF_INET, .sin_addr.s_addr = htonl(address)};
    memcpy(to, &from, sizeof(from));
}

static int set_membership(int fd, int index, uint32_t group, uint32_t source, bool joins) {
    struct group_source_req request = {.gsr_interface = (uint32_t)index};
    put_address(&request.gsr_group, group);
    put_address(&request.gsr_source, source);
    const int r =
        source == SOURCE_ANY /* a struct group_req is the first part of it */
            ? setsockopt(fd, IPPROTO_IP, joins ? MCAST_JOIN_GROUP : MCAST_LEAVE_GROUP, &request,
                         sizeof(struct group_req))
            : setsockopt(fd, IPPROTO_IP, joins ? MCAST_JOIN_SOURCE_GROUP : MCAST_LEAVE_SOURCE_GROUP,
                         &request, sizeof(request));
    return r < 0 ? -errno : 0;
}

static bool is_member_without_sources(int fd, int index, uint32_t group) {
    struct group_filter filter = {.gf_interface = (uint32_t)index};
    put_address(&filter.gf_group, group);
    return getsockopt(fd, IPPROTO_IP, MCAST_MSFILTER, &filter, &(socklen_t){sizeof(filter)}) == 0 &&
           filter.gf_fmode == MCAST_INCLUDE && filter.gf_numsrc == 0;
}

/* Linux joins the group and then adds the source, and keeps the first if the second fails. */
int kernel_join(int fd, int index, uint32_t group, uint32_t source) {
    const int r = set_membership(fd, index, group, source, true);
    if (r < 0 && source != SOURCE_ANY && is_member_without_sources(fd, index, group))
        kernel_leave(fd, index, group, SOURCE_ANY);
    return r;
}

void kernel_leave(int fd, int index, uint32_t group, uint32_t source) {
    set_membership(fd, index, group, source, false);
}

#include "igmphctl/doctor/inspect/containers.h"

#include "lib/linux/kernel_groups.h"
#include "lib/linux/namespace.h"
#include "lib/linux/netlink.h"
#include "lib/linux/proc_file.h"

#include <linux/net_namespace.h>

struct container_search {
    struct containers *containers;
    struct links *links;
    uint64_t own;
    struct kernel_group row;
};

static int on_id(struct nlmsghdr *header, void *id) {
    const struct nlattr *found = nlmsg_find_attr(header, sizeof(struct rtgenmsg), NETNSA_NSID);
    *(int32_t *)id = found ? nla_get_s32(found) : NETNSA_NSID_NOT_ASSIGNED;
    return 0;
}

/* A namespace has an id in ours once a link leads there, or was moved there. */
static int32_t ask_id(struct links *links, int pid) {
    struct rtgenmsg header = {AF_UNSPEC};
    struct nl_msg *request = netlink_request(RTM_GETNSID, 0, &header, sizeof(header));
    int32_t id = NETNSA_NSID_NOT_ASSIGNED;
    if (request)
        nla_put_u32(request, NETNSA_PID, (uint32_t)pid);
    netlink_ask(links->requests, request, on_id, &id);
    return id;
}

static void read_membership(void *context, const char *line) {
    struct container_search *search = context;
    const struct kernel_group *row = &search->row;
    if (kernel_group_parse(&search->row, line))
        group_set_add_range(&search->containers->all[search->containers->count - 1].joined,
                            (struct group_range){row->group, row->group, (uint32_t)row->link});
}

static void add_container(struct container_search *search, int32_t id, int pid) {
    struct containers *containers = search->containers;
    if (ARRAY_RESERVE(containers->all, containers->capacity, containers->count + 1) < 0)
        return;
    struct container *container = &containers->all[containers->count++];
    char path[40];
    *container = (struct container){id};
    udp_sockets_read_of_process(&container->sockets, pid);
    snprintf(path, sizeof(path), "/proc/%d/net/igmp", pid);
    proc_file_read(path, read_membership, search);
    group_set_normalise(&container->joined);
}

static void on_process(void *context, int pid) {
    struct container_search *search = context;
    char path[40];
    snprintf(path, sizeof(path), "/proc/%d/ns/net", pid);
    const uint64_t number = namespace_number(path);
    const int32_t id = number == 0 || number == search->own ? -1 : ask_id(search->links, pid);
    size_t i = 0;
    while (i < search->containers->count && search->containers->all[i].id != id)
        i++;
    if (id >= 0 && i == search->containers->count)
        add_container(search, id, pid);
}

void containers_read(struct containers *containers, struct links *links) {
    proc_file_list_processes(
        on_process, &(struct container_search){containers, links, namespace_number(NAMESPACE_OWN)});
}

void containers_clear(struct containers *containers) {
    for (size_t i = 0; i < containers->count; i++) {
        udp_sockets_clear(&containers->all[i].sockets);
        group_set_clear(&containers->all[i].joined);
    }
    free(containers->all);
    *containers = (struct containers){0};
}

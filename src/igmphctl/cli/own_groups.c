#include "igmphctl/cli/own_groups.h"

#include "igmphctl/cli/output.h"
#include "lib/linux/kernel_groups.h"
#include "lib/linux/proc_file.h"

#include <unistd.h>

#define NOT_ABOVE (-1)

struct own_group_search {
    const struct links *links;
    const struct own_groups_observer *observer;
    int *vlans; /* for each of the links, the tag that its frames have on ours, or NOT_ABOVE */
    int vlan;   /* of the link in hand */
    struct kernel_group row;
};

static void mark_stack(struct own_group_search *search, const struct link *link, uint16_t vlan) {
    const struct links *links = search->links;
    if (!link || search->vlans[link - links->all] != NOT_ABOVE)
        return;
    search->vlans[link - links->all] = vlan;
    if (search->observer->on_link)
        search->observer->on_link(search->observer->context, vlan, link);
    mark_stack(search, links_by_index(links, link->master), vlan);
    FOR_EACH (upper, links->all, links->count)
        if (upper->parent == link->index && (vlan == 0 || upper->vlan == 0))
            mark_stack(search, upper, MAX(vlan, upper->vlan));
}

static void choose_link(struct own_group_search *search, int index) {
    const struct link *link = links_by_index(search->links, index);
    search->vlan = link ? search->vlans[link - search->links->all] : NOT_ABOVE;
}

static void tell(const struct own_group_search *search, uint32_t group) {
    if (search->vlan != NOT_ABOVE)
        search->observer->on_group(search->observer->context, (uint16_t)search->vlan, group);
}

static void read_kernel_group(void *context, const char *line) {
    struct own_group_search *search = context;
    if (kernel_group_parse(&search->row, line))
        tell(search, search->row.group);
    else
        choose_link(search, search->row.link);
}

static int read_membership(UNUSED struct cli *cli, json_t *membership, void *search) {
    tell(search, cli_address_of(json_object_get(membership, "group")));
    return 0;
}

static int ask_daemon(struct own_group_search *search, struct cli *cli,
                      const struct group_set *groups) {
    AUTO_JSON json_t *status = NULL;
    AUTO_SET struct group_set plain = {0};
    uintmax_t other;
    int r = cli_ask_for_other_namespace(cli, &other);
    if (r < 0 || other != 0)
        return r;
    if (group_set_flatten(&plain, groups) < 0)
        return FAIL_MEMORY(&cli->error);
    r = cli_call(cli, NULL, "Status", json_object(), NULL, &status);
    const json_t *interfaces = json_object_get(status, "interfaces");
    for (size_t i = 0; r == 0 && i < json_array_size(interfaces); i++) {
        const json_t *interface = json_array_get(interfaces, i);
        if (search->observer->on_source)
            search->observer->on_source(search->observer->context,
                                        cli_address_of(json_object_get(interface, "address")));
        choose_link(search, (int)message_integer(interface, "index"));
        if (search->vlan != NOT_ABOVE)
            r = cli_stream(cli, message_string(interface, "name"), "List", &plain, "memberships",
                           read_membership, search);
    }
    return r;
}

int own_groups_find(struct cli *cli, const struct links *links, const struct link *link,
                    const struct group_set *groups, const struct own_groups_observer *observer) {
    AUTO_FREE int *vlans = util_array(links->count, sizeof(*vlans));
    if (!vlans)
        return FAIL_MEMORY(&cli->error);
    for (size_t i = 0; i < links->count; i++)
        vlans[i] = NOT_ABOVE;
    struct own_group_search search = {links, observer, vlans, NOT_ABOVE};
    mark_stack(&search, links_by_index(links, link->index), 0);
    const int r = proc_file_read(KERNEL_GROUPS_FILE, read_kernel_group, &search);
    if (r < 0)
        return FAIL(&cli->error, r, "cannot read " KERNEL_GROUPS_FILE ": %s", strerror(-r));
    if ((access(cli->socket, F_OK) < 0 && errno == ENOENT) || cli_daemon_is_stopped(cli))
        return 0;
    struct cli asking = cli_for_thread(cli);
    if (ask_daemon(&search, &asking, groups) < 0)
        output_remark("warning: a leave could cut a stream of the daemon's until it next reports "
                      "its groups: %s",
                      asking.error.text);
    client_close(&asking.client);
    return 0;
}

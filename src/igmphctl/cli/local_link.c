#include "igmphctl/cli/local_link.h"

#include "lib/linux/ipv4.h"

static const struct link *find(const struct links *links, const char *name) {
    const struct link *found = links_by_name(links, name);
    return found ? found : links_by_alternative(links, name);
}

int local_link(const char *name, struct link *link, uint32_t *address) {
    CLEANUP(links_close) struct links links;
    int r = links_open(&links, NULL);
    const struct link *found = find(&links, name);
    if (r < 0 || !found)
        return r < 0 ? r : -ENODEV;
    struct link_addresses addresses = {0};
    r = ipv4_addresses(&links, found->index, &addresses);
    *link = *found;
    *address = addresses.primary;
    return r;
}

int local_find_ethernet(const struct links *links, const char *name, const struct link **link,
                        struct error *error) {
    *link = find(links, name);
    if (!*link)
        return FAIL(error, -ENODEV, "unknown interface %.40s", name);
    if ((*link)->kind != LINK_ETHERNET || !link_is_fit(*link))
        return FAIL(error, -EINVAL, "%s is not an Ethernet link that carries multicast", name);
    if (!link_is_up(*link))
        return FAIL(error, -ENETDOWN, "%s is down, or has no carrier", name);
    return 0;
}

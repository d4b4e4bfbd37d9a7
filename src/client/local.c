#include "client/local.h"

#include "net/ipv4.h"

int local_link(const char *name, struct link *link, uint32_t *address) {
    CLEANUP(links_close) struct links links;
    int r = links_open(&links, NULL);
    const struct link *found = links_by_name(&links, name);
    found = found ? found : links_by_alternative(&links, name);
    if (r < 0 || !found)
        return r < 0 ? r : -ENODEV;
    struct link_addresses addresses = {0};
    r = ipv4_addresses(&links, found->index, &addresses);
    *link = *found;
    *address = addresses.primary;
    return r;
}

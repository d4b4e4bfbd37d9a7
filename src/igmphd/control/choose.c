#include "igmphd/control/choose.h"

#include "igmphd/engine/interfaces/ifaces.h"
#include "lib/linux/ipv4.h"

enum {
    NAMES_LISTED = 16,
    RANGES_ROUTED = 256, /* a longer list is sampled, since each lookup is a system call */
};

static void list_usable(const struct engine *engine, struct error *error) {
    size_t count = 0;
    FOR_EACH (link, engine->links.all, engine->links.count)
        if (link_is_usable(link) && count++ < NAMES_LISTED)
            error_append(error, "%s%s", count == 1 ? "usable interfaces: " : ", ", link->name);
    if (count == 0)
        error_append(error, "no interface is up");
    if (count > NAMES_LISTED)
        error_append(error, " and %zu more", count - NAMES_LISTED);
}

int choose_known(struct engine *engine, const char *given, char name[IF_NAMESIZE],
                 struct error *error) {
    const struct link *link = links_by_name(&engine->links, given);
    if (!link && !links_by_alternative(&engine->links, given) && link_alternative_is_valid(given))
        links_ask_about(&engine->links, given);
    /* Joins that were made before the name turned out to be an alternative one can still be left.
     */
    if (!link && !ifaces_find(engine, given))
        link = links_by_alternative(&engine->links, given);
    snprintf(name, IF_NAMESIZE, "%s", link ? link->name : given);
    if (link || ifaces_find(engine, given))
        return 0;
    error_format(error, "unknown interface %.40s; ", given);
    list_usable(engine, error);
    return -ENODEV;
}

static int choose_for_group(struct engine *engine, uint32_t group, const struct link **chosen,
                            struct error *error) {
    const struct link *link = links_by_index(&engine->links, ipv4_route(&engine->links, group, 0));
    if (!link)
        link = links_only_usable(&engine->links);
    if (!link) {
        error_format(error, "no default interface; name one with -i or set DefaultInterface=; ");
        list_usable(engine, error);
        return -ENODEV;
    }
    if (*chosen && *chosen != link)
        return FAIL(error, -ENODEV,
                    "the groups are routed to both %s and %s; name one with -i, or split the list",
                    (*chosen)->name, link->name);
    *chosen = link;
    return 0;
}

int choose_default(struct engine *engine, const struct group_set *groups, char name[IF_NAMESIZE],
                   struct error *error) {
    memcpy(name, engine->config.default_interface, IF_NAMESIZE);
    if (name[0])
        return 0;
    const struct link *chosen = NULL;
    const uint32_t last = groups->count ? groups->ranges[groups->count - 1].last : GROUP_ALL_HOSTS;
    int r = choose_for_group(engine, last, &chosen, error);
    for (size_t i = 0; r == 0 && i < groups->count; i += groups->count / RANGES_ROUTED + 1) {
        const struct group_range range = groups->ranges[i];
        if (range.first != last)
            r = choose_for_group(engine, range.first, &chosen, error);
        if (r == 0 && range.last != range.first && range.last != last)
            r = choose_for_group(engine, range.last, &chosen, error);
    }
    if (r == 0)
        memcpy(name, chosen->name, IF_NAMESIZE);
    return r;
}

int choose_for_join(struct engine *engine, const char *given, const struct group_set *groups,
                    bool allow_missing, char name[IF_NAMESIZE], struct error *error) {
    if (given ? choose_known(engine, given, name, error) < 0 &&
                    !(allow_missing && link_name_is_valid(given))
              : choose_default(engine, groups, name, error) < 0)
        return -ENODEV;
    const struct link *link = links_by_name(&engine->links, name);
    const struct link *master = link ? links_by_index(&engine->links, link->master) : NULL;
    if (master)
        return FAIL(error, -ENODEV, "%s is a port of %s, which takes its queries; use %s instead",
                    name, master->name, master->name);
    if (link && !link_is_fit(link))
        return FAIL(error, -ENODEV, "%s", iface_describe_unfit(&engine->links, link).text);
    return 0;
}

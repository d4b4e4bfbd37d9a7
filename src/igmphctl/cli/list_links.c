#include "igmphctl/cli/list_links.h"

#include "igmphctl/cli/output.h"
#include "lib/linux/ipv4.h"

#define ROUTE_NOT_ASKED (-1)

/* Groups from `first` on that have one route, up to the next span. */
struct route_span {
    uint32_t first;
    int link; /* its index, 0 for none, or ROUTE_NOT_ASKED */
};

struct list_routes {
    struct links links;
    int only_link; /* that is usable, which takes the groups without a route; or 0 */
    struct route_span *spans;
    size_t span_count, span_capacity;
    int *chosen; /* for each entry, the index of its link or 0 */
    size_t chosen_capacity;
    bool differ; /* from what the daemon would choose for the whole list */
};

void list_links_read_two(struct cli *cli) {
    const char *first = cli->interface;
    const char *comma = first && cli->takes_legs ? strchr(first, ',') : NULL;
    if (!comma || comma == first || comma - first >= IF_NAMESIZE || !comma[1] ||
        strlen(comma + 1) >= IF_NAMESIZE || strchr(comma + 1, ',') || strchr(first, ':') ||
        if_nametoindex(first))
        return;
    text_copy_start(cli->leg_links[0], IF_NAMESIZE, first, (size_t)(comma - first));
    text_copy_start(cli->leg_links[1], IF_NAMESIZE, comma + 1, SIZE_MAX);
    const bool is_one = strcmp(cli->leg_links[0], cli->leg_links[1]) == 0;
    cli->interface = is_one ? comma + 1 : NULL;
    if (is_one)
        memset(cli->leg_links, 0, sizeof(cli->leg_links));
}

static int assign_legs(struct cli *cli) {
    struct list *list = &cli->list;
    uint64_t single = 0;
    bool has_legs = false;
    FOR_EACH (entry, list->entries, list->count) {
        if (entry->part != 0)
            continue;
        has_legs |= entry->leg != LEG_NONE;
        single += entry->leg == LEG_NONE ? list_count_channels(list, entry) : 0;
        const int r =
            list_set_interface(list, entry, cli->leg_links[entry->leg == LEG_B], &cli->error);
        if (r < 0)
            return r;
    }
    if (list->count > 0 && !has_legs)
        return FAIL(&cli->error, -EINVAL,
                    "%s,%s: one request takes one interface, unless its list has pairs; run it "
                    "once for each, or give --pair A=B",
                    cli->leg_links[0], cli->leg_links[1]);
    if (single > 0)
        output_remark("%ju channel%s in no pair, and so taken to be on %s", (uintmax_t)single,
                      single == 1 ? " is" : "s are", cli->leg_links[0]);
    return 0;
}

static int add_span(void *context, uint32_t first) {
    struct list_routes *routes = context;
    return ARRAY_APPEND(routes->spans, routes->span_count, routes->span_capacity,
                        (struct route_span){first, ROUTE_NOT_ASKED});
}

/* Returns the last span that begins at or before a group. */
static struct route_span *span_of(struct list_routes *routes, uint32_t group) {
    const size_t after = util_lower_bound(&(uint32_t){group + 1}, routes->spans, routes->span_count,
                                          sizeof(*routes->spans), address_compare);
    struct route_span *span = &routes->spans[after - 1];
    if (span->link == ROUTE_NOT_ASKED)
        span->link = ipv4_route(&routes->links, group, 0);
    span->link = span->link != 0 ? span->link : routes->only_link;
    return span;
}

/* Returns 0 unless an entry has one source, which is routed to a link that can join. */
static int route_of_source(struct list_routes *routes, const struct list_entry *entry) {
    if (entry->has_several_sources || entry->source == SOURCE_ANY)
        return 0;
    const struct link *link =
        links_by_index(&routes->links, ipv4_route(&routes->links, entry->source, 0));
    return link && link_is_fit(link) && !(link->flags & IFF_LOOPBACK) ? link->index : 0;
}

/* The part of a range that has another route becomes an entry of its own, which comes later. */
static int route_entry(struct list_routes *routes, struct list *list, size_t index) {
    const struct list_entry entry = list->entries[index];
    const struct route_span *span = span_of(routes, entry.first);
    const int link = span->link;
    if (ARRAY_RESERVE(routes->chosen, routes->chosen_capacity, index + 1) < 0)
        return -ENOMEM;
    routes->chosen[index] = link != 0 || entry.part != 0 ? link : route_of_source(routes, &entry);
    routes->differ |= routes->chosen[index] != link || link != routes->chosen[0];
    while (++span < routes->spans + routes->span_count && span->first <= entry.last)
        if (span_of(routes, span->first)->link != link)
            return list_split(list, index, span->first);
    return 0;
}

/* One route often takes all groups, and two networks then differ only in their sources. */
static void part_legs(struct list_routes *routes, const struct list *list) {
    FOR_EACH (pair, list->pairs, list->pair_count) {
        int *chosen[] = {&routes->chosen[pair->entries[0]], &routes->chosen[pair->entries[1]]};
        const int a = route_of_source(routes, &list->entries[pair->entries[0]]);
        const int b = route_of_source(routes, &list->entries[pair->entries[1]]);
        if (*chosen[0] != *chosen[1] || a == b || a == 0 || b == 0)
            continue;
        *chosen[0] = a;
        *chosen[1] = b;
        routes->differ = true;
    }
}

static int find_routes(struct list_routes *routes, struct list *list) {
    const bool is_one_group = list->count == 1 && list->entries->first == list->entries->last;
    int r = links_open(&routes->links, NULL);
    const struct link *only = links_only_usable(&routes->links);
    routes->only_link = only ? only->index : 0;
    if (r == 0)
        r = add_span(routes, GROUP_BASE);
    if (r == 0 && !is_one_group)
        r = ipv4_list_route_edges(&routes->links, add_span, routes);
    util_sort(routes->spans, routes->span_count, sizeof(*routes->spans), address_compare);
    for (size_t i = 0; r == 0 && i < list->count; i++)
        r = route_entry(routes, list, i);
    if (r == 0)
        part_legs(routes, list);
    return r;
}

static void clear_routes(struct list_routes *routes) {
    links_close(&routes->links);
    free(routes->spans);
    free(routes->chosen);
}

/* DefaultInterface= comes before any route, and our routes say nothing of another namespace. */
static int ask_if_routes_apply(struct cli *cli) {
    AUTO_JSON json_t *reply = NULL;
    uintmax_t other;
    int r = cli_ask_for_other_namespace(cli, &other);
    if (r == 0)
        r = cli_call(cli, NULL, "Resolve", json_object(), NULL, &reply);
    return r < 0 && r != -EREMOTE ? r : other == 0 && !message_flag(reply, "configured");
}

static int assign_routes(struct cli *cli) {
    CLEANUP(clear_routes) struct list_routes routes = {0};
    struct list *list = &cli->list;
    int r = find_routes(&routes, list);
    if (r < 0)
        return FAIL(&cli->error, -EIO, "cannot read the routes: %s", strerror(-r));
    r = routes.differ ? ask_if_routes_apply(cli) : 0;
    cli->is_routed = r > 0;
    for (size_t i = 0; cli->is_routed && r >= 0 && i < list->count; i++) {
        const struct link *link = links_by_index(&routes.links, routes.chosen[i]);
        if (link && list->entries[i].part == 0)
            r = list_set_interface(list, &list->entries[i], link->name, &cli->error);
    }
    return MIN(r, 0);
}

int list_links_assign(struct cli *cli) {
    if (cli->leg_links[0][0])
        return assign_legs(cli);
    return cli->follows_routes && !cli->interface && cli->list.count > 0 ? assign_routes(cli) : 0;
}

#include "port/foreign_joins.h"

#include "base/clock.h"
#include "net/kernel_groups.h"

static void read_group(void *context, const char *line) {
    struct ports *ports = context;
    struct port *port = ports->foreign_joins.port;
    struct kernel_group row = {0};
    if (!kernel_group_parse(&row, line)) {
        ports->foreign_joins.port = port_find(ports, row.link);
    } else if (port) {
        const unsigned ours = delivery_sockets_holding(&port->delivery, row.group, SOURCE_EVERY);
        if (row.sockets > ours)
            group_set_add(&port->foreign_joins.joined, row.group, row.group);
        if (row.sockets == ours + 1 && row.group != GROUP_ALL_HOSTS)
            group_set_add(&port->foreign_joins.sole, row.group, row.group);
    }
}

static void read_source(void *context, const char *line) {
    const struct kernel_source row = kernel_source_parse(line);
    const struct group_range pair = {row.group, row.group, row.source};
    struct port *port = port_find(context, row.link);
    if (port && group_set_contains(&port->foreign_joins.sole, row.group) &&
        row.sockets > delivery_sockets_holding(&port->delivery, row.group, row.source) &&
        group_set_add_range(&port->foreign_joins.joined, pair) == 0)
        group_set_add(&port->foreign_joins.listed, row.group, row.group);
}

/* Returns true if the sources are worth reading. */
static bool end_file(struct ports *ports) {
    struct port *port;
    bool any_sole = false;
    proc_file_close(&ports->foreign_joins.file);
    TAILQ_FOREACH (port, &ports->all, siblings) {
        group_set_normalise(&port->foreign_joins.joined);
        group_set_normalise(&port->foreign_joins.sole);
        group_set_normalise(&port->foreign_joins.listed);
        any_sole |= port->foreign_joins.sole.count > 0 && port->desired &&
                    port->desired->memberships->pairs.count > 0;
    }
    return any_sole;
}

/* A failure leaves the sets short, and then a leave is sent as if nobody else held the group. */
bool foreign_joins_read(struct ports *ports) {
    struct port *port;
    if (!ports->foreign_joins.file) {
        if (clock_now_ms() < ports->foreign_joins.expire_ms)
            return true;
        ports->foreign_joins.spent_ns = 0;
        ports->foreign_joins.at_sources = false;
        TAILQ_FOREACH (port, &ports->all, siblings) {
            port->foreign_joins.joined.count = port->foreign_joins.sole.count =
                port->foreign_joins.listed.count = 0;
        }
        if (proc_file_open(&ports->foreign_joins.file, KERNEL_GROUPS_FILE) < 0)
            return true;
    }
    const uint64_t start_ns = clock_now_ns();
    while (ports->foreign_joins.file && clock_now_ns() < start_ns + TASK_SLICE_NS) {
        const bool at_sources = ports->foreign_joins.at_sources;
        if (proc_file_continue(ports->foreign_joins.file, at_sources ? read_source : read_group,
                               ports) > 0)
            continue;
        if (end_file(ports) && !at_sources)
            ports->foreign_joins.at_sources =
                proc_file_open(&ports->foreign_joins.file, KERNEL_SOURCES_FILE) == 0;
    }
    ports->foreign_joins.spent_ns += clock_now_ns() - start_ns;
    if (ports->foreign_joins.file)
        return false;
    /* They hold for as long as reading them took, so at most half the time goes to reading. */
    ports->foreign_joins.expire_ms = clock_now_ms() + 1 + ports->foreign_joins.spent_ns / 1000000;
    return true;
}

/* The kernel does not show whether one of several sockets takes any source, so then one may. */
bool foreign_joins_want(const struct port *port, uint32_t group, uint32_t source) {
    return group_set_contains_from(
        &port->foreign_joins.joined,
        group_set_contains(&port->foreign_joins.listed, group) ? source : SOURCE_ANY, group);
}

void foreign_joins_forget(struct port *port) {
    if (port->ports->foreign_joins.port == port)
        port->ports->foreign_joins.port = NULL;
    group_set_clear(&port->foreign_joins.joined);
    group_set_clear(&port->foreign_joins.sole);
    group_set_clear(&port->foreign_joins.listed);
}

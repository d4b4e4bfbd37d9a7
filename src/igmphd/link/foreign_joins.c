#include "igmphd/link/foreign_joins.h"

#include "igmphd/delivery/delivery_audit.h"
#include "lib/base/clock.h"
#include "lib/linux/kernel_groups.h"

enum {
    PASSES_MAX = 4,    /* over one file */
    ABANDONED_MS = 50, /* a reading that nobody continues for this long is finished by a task */
    RETRY_MS = 1000,
};

static void add_group(struct port *port, struct group_set *set, uint32_t group, uint32_t source) {
    if (group_set_add_range(set, (struct group_range){group, group, source}) < 0)
        port->ports->foreign_joins.failed = true;
}

static void read_group(void *context, const char *line) {
    struct ports *ports = context;
    struct port *port = ports->foreign_joins.port;
    struct kernel_group row = {0};
    if (!kernel_group_parse(&row, line)) {
        port = ports->foreign_joins.port = port_find(ports, row.link);
        if (!port)
            return;
        port->foreign_joins.rows_announced = row.groups;
        port->foreign_joins.kernel_version = row.version;
    } else if (port) {
        const unsigned ours = delivery_sockets_holding(&port->delivery, row.group, SOURCE_EVERY);
        add_group(port, &port->foreign_joins.rows, row.group, SOURCE_ANY);
        if (row.sockets > ours)
            add_group(port, &port->foreign_joins.joined, row.group, SOURCE_ANY);
        if (row.sockets == ours + 1 && row.group != GROUP_ALL_HOSTS)
            add_group(port, &port->foreign_joins.sole, row.group, SOURCE_ANY);
    }
}

static void read_source(void *context, const char *line) {
    struct ports *ports = context;
    const struct kernel_source row = kernel_source_parse(line);
    struct port *port = port_find(ports, row.link);
    ports->foreign_joins.saw_first_link |= row.link == LINK_LOOPBACK_INDEX;
    if (!port || row.sockets == 0)
        return;
    delivery_audit_note(&port->delivery, row.group, row.source);
    if (row.sockets > delivery_sockets_holding(&port->delivery, row.group, row.source)) {
        add_group(port, &port->foreign_joins.joined, row.group, row.source);
        add_group(port, &port->foreign_joins.listed, row.group, SOURCE_ANY);
    }
}

static bool begin_groups(struct ports *ports) {
    ports->foreign_joins.port = NULL;
    const bool opened = proc_file_open(&ports->foreign_joins.file, KERNEL_GROUPS_FILE) == 0;
    ports->foreign_joins.failed |= !opened;
    return opened;
}

static bool begin_sources(struct ports *ports) {
    int *fd = &ports->foreign_joins.dummy_fd;
    util_close(fd);
    *fd = kernel_sources_reveal();
    ports->foreign_joins.saw_first_link = false;
    return *fd >= 0 && proc_file_open(&ports->foreign_joins.file, KERNEL_SOURCES_FILE) == 0;
}

/* Each link's heading counts its rows, and a link that is up has at least 224.0.0.1. */
static bool take_rows(struct ports *ports) {
    bool all_there = true;
    struct port *port;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        struct foreign_joins *joins = &port->foreign_joins;
        group_set_normalise(&joins->rows);
        all_there &= group_set_size(&joins->rows) == joins->rows_announced &&
                     (joins->rows_announced > 0 || !port->desired || !link_is_up(&port->link));
        group_set_clear(&joins->rows);
        joins->rows_announced = 0;
    }
    return all_there;
}

static bool sources_matter(struct ports *ports) {
    bool matter = false;
    struct port *port;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        delivery_audit_begin(&port->delivery);
        const struct foreign_joins *joins = &port->foreign_joins;
        matter |=
            port->delivery.auditing ||
            (port->delivery.doubts.count > 0 && joins->kernel_version == 3) ||
            (joins->sole.count > 0 && port->desired && port->desired->memberships->pairs.count > 0);
    }
    return matter;
}

/* The results hold for as long as reading them took, so at most half the time goes to reading. */
static void end_reading(struct ports *ports, bool has_sources) {
    struct foreign_joins_reading *reading = &ports->foreign_joins;
    struct port *port;
    util_close(&reading->dummy_fd);
    TAILQ_FOREACH (port, &ports->all, siblings) {
        group_set_normalise(&port->foreign_joins.sole);
        group_set_normalise(&port->foreign_joins.joined);
        group_set_normalise(&port->foreign_joins.listed);
        if (port->delivery.auditing)
            task_schedule(&port->task, 0);
        delivery_audit_end(&port->delivery, has_sources);
    }
    reading->has_sources = has_sources;
    reading->ended = ports->pool.readings;
    reading->expire_ms =
        clock_now_ms() + (reading->failed ? RETRY_MS : 1 + reading->spent_ns / 1000000);
}

/* What each pass finds is added to the rest, so a row that is missed once does no harm. */
static void end_pass(struct ports *ports, int result) {
    struct foreign_joins_reading *reading = &ports->foreign_joins;
    const bool at_once = proc_file_is_one_page(reading->file);
    const bool may_repeat = ++reading->passes < PASSES_MAX;
    proc_file_close(&reading->file);
    if (reading->dummy_fd >= 0) { /* nothing shows that this file was torn, so it is read twice */
        const bool whole =
            result == 0 && reading->saw_first_link && (at_once || reading->passes > 1);
        if (whole || !may_repeat || !begin_sources(ports))
            end_reading(ports, whole);
        return;
    }
    const bool whole = (take_rows(ports) || at_once) && result == 0;
    if (!whole && may_repeat && begin_groups(ports))
        return;
    reading->failed |= !whole;
    reading->passes = 0;
    if (!sources_matter(ports) || !begin_sources(ports))
        end_reading(ports, false);
}

static void begin_reading(struct ports *ports) {
    struct foreign_joins_reading *reading = &ports->foreign_joins;
    struct port *port;
    ports->pool.readings++;
    reading->spent_ns = 0;
    reading->passes = 0;
    reading->failed = false;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        port->foreign_joins.joined.count = port->foreign_joins.sole.count =
            port->foreign_joins.listed.count = 0;
    }
    if (!begin_groups(ports))
        end_reading(ports, false);
}

static bool continue_reading(struct ports *ports, uint64_t again_ms) {
    struct foreign_joins_reading *reading = &ports->foreign_joins;
    const uint64_t slice_ends_ns = clock_now_ns() + TASK_SLICE_NS;
    for (uint64_t start_ns; reading->file && (start_ns = clock_now_ns()) < slice_ends_ns;) {
        const int r = proc_file_continue(reading->file,
                                         reading->dummy_fd >= 0 ? read_source : read_group, ports);
        reading->spent_ns += clock_now_ns() - start_ns;
        if (r <= 0)
            end_pass(ports, r);
    }
    task_schedule(&reading->task, reading->file ? again_ms : NEVER_MS);
    return !reading->file;
}

bool foreign_joins_read(struct ports *ports) {
    const uint64_t now_ms = clock_now_ms();
    if (!ports->foreign_joins.file && now_ms >= ports->foreign_joins.expire_ms)
        begin_reading(ports);
    return !ports->foreign_joins.file || continue_reading(ports, now_ms + ABANDONED_MS);
}

static void on_abandoned(void *ports) {
    continue_reading(ports, 0);
}

/* The kernel does not show whether one of several sockets takes any source, so then one may. */
bool foreign_joins_want(const struct port *port, uint32_t group, uint32_t source) {
    const struct foreign_joins *joins = &port->foreign_joins;
    const bool is_known = port->ports->foreign_joins.has_sources &&
                          group_set_contains(&joins->sole, group) &&
                          group_set_contains(&joins->listed, group);
    return port->ports->foreign_joins.failed ||
           group_set_contains_from(&joins->joined, is_known ? source : SOURCE_ANY, group);
}

bool foreign_joins_may_hide_behind_pairs(const struct port *port, uint32_t group) {
    return !port->ports->foreign_joins.has_sources || port->foreign_joins.kernel_version < 3 ||
           group_set_contains(&port->foreign_joins.listed, group);
}

void foreign_joins_forget(struct port *port) {
    if (port->ports->foreign_joins.port == port)
        port->ports->foreign_joins.port = NULL;
    group_set_clear(&port->foreign_joins.joined);
    group_set_clear(&port->foreign_joins.sole);
    group_set_clear(&port->foreign_joins.listed);
    group_set_clear(&port->foreign_joins.rows);
}

int foreign_joins_start(struct ports *ports) {
    return task_init(&ports->foreign_joins.task, ports->tasks, on_abandoned, ports);
}

void foreign_joins_stop(struct ports *ports) {
    task_clear(&ports->foreign_joins.task);
    proc_file_close(&ports->foreign_joins.file);
    util_close(&ports->foreign_joins.dummy_fd);
}

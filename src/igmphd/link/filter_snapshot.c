#include "igmphd/link/filter_snapshot.h"

#include "lib/base/clock.h"

#include <inttypes.h>

enum {
    AUDIT_EVERY_MS = 60000, /* the kernel sends no event when an entry is removed */
    AUDIT_SOON_MS = 1000,
    AUDIT_PAUSE = 20, /* audits are at least this many times as far apart as they take */
};

struct sorting {
    struct ports *ports;
    int index;
    struct port *port; /* of that index, if the reading is for it */
};

static void sort_entry(void *context, const char *line) {
    struct sorting *sorting = context;
    int index;
    uint32_t entry;
    if (!nic_filter_parse(line, &index, &entry))
        return;
    if (index != sorting->index) {
        struct port *port = port_find(sorting->ports, index);
        sorting->index = index;
        sorting->port = port && port->filter.snapshot_state == SNAPSHOT_BEING_READ ? port : NULL;
    }
    if (sorting->port && group_set_add(&sorting->port->filter.snapshot, entry, entry) < 0)
        sorting->port->filter.read_failure = -ENOMEM;
}

static void note_losses(struct port *port, uint64_t now_ms) {
    struct port_filter *filter = &port->filter;
    AUTO_SET struct group_set lost = {0};
    if (!port->desired || group_set_subtract(&lost, &filter->present, &filter->snapshot) < 0 ||
        lost.count == 0)
        return;
    filter->present.count = 0;
    filter->lost += group_set_size(&lost);
    filter->lost_ms = now_ms;
    if (log_limit_allows(&port->desired->filter_log, now_ms))
        log_write(LOG_WARNING, LOG_ABOUT(FILTER, port->link.name),
                  "%s: something else removed %" PRIu64 " of the filter's entries; restoring them",
                  port->link.name, group_set_size(&lost));
}

static bool is_asked_for(const struct port *port) {
    return port->filter.snapshot_state == SNAPSHOT_ASKED;
}

static void end_reading(struct ports *ports, int result) {
    struct port *port;
    proc_file_close(&ports->reading);
    task_schedule(&ports->read_task, NEVER_MS);
    TAILQ_FOREACH (port, &ports->all, siblings) {
        struct port_filter *filter = &port->filter;
        if (is_asked_for(port))
            task_schedule(&ports->read_task, 0);
        if (filter->snapshot_state != SNAPSHOT_BEING_READ)
            continue;
        filter->read_failure = result < 0 ? result : filter->read_failure;
        filter->snapshot_state = SNAPSHOT_FRESH;
        filter->due_ms = 0;
        task_schedule(&port->task, 0);
    }
}

static int begin_reading(struct ports *ports) {
    struct port *port;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        struct port_filter *filter = &port->filter;
        if (is_asked_for(port) ||
            (filter->due_ms == 0 && filter->snapshot_state == SNAPSHOT_UNKNOWN)) {
            filter->snapshot_state = SNAPSHOT_BEING_READ;
            filter->snapshot.count = 0;
            filter->read_failure = 0;
        }
    }
    ports->reading_ns = 0;
    return proc_file_open(&ports->reading, NIC_FILTER_FILE);
}

static void read_some(struct ports *ports) {
    const uint64_t start_ns = clock_now_ns();
    struct sorting sorting = {ports, 0, NULL};
    int r = ports->reading ? 0 : begin_reading(ports);
    r = r < 0 ? r : 1;
    while (r > 0 && clock_now_ns() < start_ns + TASK_SLICE_NS)
        r = proc_file_continue(ports->reading, sort_entry, &sorting);
    ports->reading_ns += clock_now_ns() - start_ns;
    if (r > 0)
        task_schedule(&ports->read_task, 0);
    else
        end_reading(ports, r);
}

void filter_snapshot_read_now(struct ports *ports) {
    do
        read_some(ports);
    while (ports->reading);
}

void filter_snapshot_take_in(struct port *port) {
    struct port_filter *filter = &port->filter;
    if (filter->snapshot_state == SNAPSHOT_KNOWN && clock_now_ms() >= filter->snapshot_expire_ms)
        filter->snapshot_state = SNAPSHOT_UNKNOWN;
    if (filter->snapshot_state != SNAPSHOT_FRESH)
        return;
    group_set_normalise(&filter->snapshot);
    const uint64_t now_ms = clock_now_ms();
    if (filter->read_failure == 0)
        note_losses(port, now_ms);
    /* They hold for as long as reading them took, so at most half the time goes to reading. */
    filter->snapshot_state = SNAPSHOT_KNOWN;
    filter->snapshot_expire_ms = now_ms + 1 + port->ports->reading_ns / 1000000;
    if (!task_is_scheduled(&port->ports->audit_task))
        task_schedule(&port->ports->audit_task, now_ms + AUDIT_EVERY_MS);
}

int filter_snapshot_get(struct port *port) {
    struct port_filter *filter = &port->filter;
    if (filter->snapshot_state == SNAPSHOT_UNKNOWN) {
        filter->snapshot_state = SNAPSHOT_ASKED;
        if (!port->ports->reading)
            read_some(port->ports);
        filter_snapshot_take_in(port);
    }
    if (filter->snapshot_state != SNAPSHOT_KNOWN)
        return 0;
    return filter->read_failure < 0 ? filter->read_failure : 1;
}

void filter_snapshot_audit(struct ports *ports) {
    if (clock_now_ms() < ports->audit_allowed_ms) {
        task_schedule(&ports->audit_task, ports->audit_allowed_ms);
        return;
    }
    ports->audit_asked = false;
    ports->audit_allowed_ms = clock_now_ms() + ports->reading_ns * AUDIT_PAUSE / 1000000;
    bool any = false;
    struct port *port;
    TAILQ_FOREACH (port, &ports->all, siblings) {
        if (port->filter.present.count > 0 && !filter_snapshot_is_awaited(port)) {
            port->filter.snapshot_state = SNAPSHOT_ASKED;
            any = true;
        }
    }
    if (!any || ports->reading)
        return;
    /* On all but the largest hosts this is the whole reading, so the caller sees the result. */
    read_some(ports);
    TAILQ_FOREACH (port, &ports->all, siblings) {
        filter_snapshot_take_in(port);
    }
}

void filter_snapshot_audit_soon(struct ports *ports) {
    if (!ports->audit_asked)
        task_schedule(&ports->audit_task, clock_now_ms() + AUDIT_SOON_MS);
    ports->audit_asked = true;
}

TASK_CALLBACK(on_read_turn, read_some)
TASK_CALLBACK(on_audit_time, filter_snapshot_audit)

int filter_snapshot_start(struct ports *ports) {
    const int r = task_init(&ports->read_task, ports->tasks, on_read_turn, ports);
    return r < 0 ? r : task_init(&ports->audit_task, ports->tasks, on_audit_time, ports);
}

void filter_snapshot_stop(struct ports *ports) {
    task_clear(&ports->read_task);
    task_clear(&ports->audit_task);
    proc_file_close(&ports->reading);
}

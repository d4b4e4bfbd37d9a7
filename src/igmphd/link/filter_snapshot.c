#include "igmphd/link/filter_snapshot.h"

#include "lib/base/clock.h"

#include <inttypes.h>

enum {
    AUDIT_EVERY_MS = 60000, /* the kernel sends no event when an entry is removed */
    AUDIT_SOON_MS = 1000,
    AUDIT_PAUSE = 20, /* audits are at least this many times as far apart as they take */
};

struct filter_rows {
    struct link_manager *manager;
    int index;
    struct managed_link *managed; /* of that index, if the reading is for it */
};

static void sort_entry(void *context, const char *line) {
    struct filter_rows *rows = context;
    struct nic_filter_row row;
    if (!nic_filter_parse(line, &row) || !row.is_static)
        return;
    if (row.link != rows->index) {
        struct managed_link *managed = managed_find(rows->manager, row.link);
        rows->index = row.link;
        rows->managed =
            managed && managed->filter.snapshot_state == SNAPSHOT_BEING_READ ? managed : NULL;
    }
    if (rows->managed && group_set_add(&rows->managed->filter.snapshot, row.entry, row.entry) < 0)
        rows->managed->filter.read_failure = -ENOMEM;
}

static void note_losses(struct managed_link *managed, uint64_t now_ms) {
    struct link_filter *filter = &managed->filter;
    AUTO_SET struct group_set lost = {0};
    if (!managed->desired || group_set_subtract(&lost, &filter->present, &filter->snapshot) < 0 ||
        lost.count == 0)
        return;
    filter->present.count = 0;
    filter->lost += group_set_size(&lost);
    filter->lost_ms = now_ms;
    if (log_limit_allows(&managed->desired->filter_log, now_ms))
        log_write(LOG_WARNING, LOG_ABOUT(FILTER, managed->link.name),
                  "%s: something else removed %" PRIu64 " of the filter's entries; restoring them",
                  managed->link.name, group_set_size(&lost));
}

static bool is_asked_for(const struct managed_link *managed) {
    return managed->filter.snapshot_state == SNAPSHOT_ASKED;
}

static void end_reading(struct link_manager *manager, int result) {
    proc_file_close(&manager->reading);
    task_schedule(&manager->read_task, NEVER_MS);
    FOR_EACH_LINK (managed, manager) {
        struct link_filter *filter = &managed->filter;
        if (is_asked_for(managed))
            task_schedule(&manager->read_task, 0);
        if (filter->snapshot_state != SNAPSHOT_BEING_READ)
            continue;
        filter->read_failure = result < 0 ? result : filter->read_failure;
        filter->snapshot_state = SNAPSHOT_FRESH;
        filter->due_ms = 0;
        task_schedule(&managed->task, 0);
    }
}

static int begin_reading(struct link_manager *manager) {
    FOR_EACH_LINK (managed, manager) {
        struct link_filter *filter = &managed->filter;
        if (is_asked_for(managed) ||
            (filter->due_ms == 0 && filter->snapshot_state == SNAPSHOT_UNKNOWN)) {
            filter->snapshot_state = SNAPSHOT_BEING_READ;
            filter->snapshot.count = 0;
            filter->read_failure = 0;
        }
    }
    manager->reading_ns = 0;
    return proc_file_open(&manager->reading, NIC_FILTER_FILE);
}

static void read_some(struct link_manager *manager) {
    const uint64_t start_ns = clock_now_ns();
    struct filter_rows rows = {manager, 0, NULL};
    int r = manager->reading ? 0 : begin_reading(manager);
    r = r < 0 ? r : 1;
    while (r > 0 && clock_now_ns() < start_ns + TASK_SLICE_NS)
        r = proc_file_continue(manager->reading, sort_entry, &rows);
    manager->reading_ns += clock_now_ns() - start_ns;
    if (r > 0)
        task_schedule(&manager->read_task, 0);
    else
        end_reading(manager, r);
}

void filter_snapshot_read_now(struct link_manager *manager) {
    do
        read_some(manager);
    while (manager->reading);
}

void filter_snapshot_take_in(struct managed_link *managed) {
    struct link_filter *filter = &managed->filter;
    if (filter->snapshot_state == SNAPSHOT_KNOWN && clock_now_ms() >= filter->snapshot_expire_ms)
        filter->snapshot_state = SNAPSHOT_UNKNOWN;
    if (filter->snapshot_state != SNAPSHOT_FRESH)
        return;
    group_set_normalise(&filter->snapshot);
    const uint64_t now_ms = clock_now_ms();
    if (filter->read_failure == 0)
        note_losses(managed, now_ms);
    /* They hold for as long as reading them took, so at most half the time goes to reading. */
    filter->snapshot_state = SNAPSHOT_KNOWN;
    filter->snapshot_expire_ms = now_ms + 1 + managed->manager->reading_ns / 1000000;
    if (!task_is_scheduled(&managed->manager->audit_task))
        task_schedule(&managed->manager->audit_task, now_ms + AUDIT_EVERY_MS);
}

int filter_snapshot_get(struct managed_link *managed) {
    struct link_filter *filter = &managed->filter;
    if (filter->snapshot_state == SNAPSHOT_UNKNOWN) {
        filter->snapshot_state = SNAPSHOT_ASKED;
        if (!managed->manager->reading)
            read_some(managed->manager);
        filter_snapshot_take_in(managed);
    }
    if (filter->snapshot_state != SNAPSHOT_KNOWN)
        return 0;
    return filter->read_failure < 0 ? filter->read_failure : 1;
}

void filter_snapshot_audit(struct link_manager *manager) {
    if (clock_now_ms() < manager->audit_allowed_ms) {
        task_schedule(&manager->audit_task, manager->audit_allowed_ms);
        return;
    }
    manager->audit_asked = false;
    manager->audit_allowed_ms = clock_now_ms() + manager->reading_ns * AUDIT_PAUSE / 1000000;
    bool any = false;
    FOR_EACH_LINK (managed, manager) {
        if (managed->filter.present.count > 0 && !filter_snapshot_is_awaited(managed)) {
            managed->filter.snapshot_state = SNAPSHOT_ASKED;
            any = true;
        }
    }
    if (!any || manager->reading)
        return;
    /* On all but the largest hosts this is the whole reading, so the caller sees the result. */
    read_some(manager);
    FOR_EACH_LINK (managed, manager)
        filter_snapshot_take_in(managed);
}

void filter_snapshot_audit_soon(struct link_manager *manager) {
    if (!manager->audit_asked)
        task_schedule(&manager->audit_task, clock_now_ms() + AUDIT_SOON_MS);
    manager->audit_asked = true;
}

TASK_CALLBACK(on_read_turn, read_some)
TASK_CALLBACK(on_audit_time, filter_snapshot_audit)

void filter_snapshot_start(struct link_manager *manager) {
    task_init(&manager->read_task, manager->tasks, on_read_turn, manager);
    task_init(&manager->audit_task, manager->tasks, on_audit_time, manager);
}

void filter_snapshot_stop(struct link_manager *manager) {
    task_clear(&manager->read_task);
    task_clear(&manager->audit_task);
    proc_file_close(&manager->reading);
}

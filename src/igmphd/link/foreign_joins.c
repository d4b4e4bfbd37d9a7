#include "igmphd/link/foreign_joins.h"

#include "igmphd/delivery/delivery_audit.h"
#include "lib/base/clock.h"
#include "lib/linux/kernel_groups.h"

enum {
    PASSES_MAX = 4,    /* over one file */
    ABANDONED_MS = 50, /* a reading that nobody continues for this long is finished by a task */
    RETRY_MS = 1000,
};

static void add_group(struct managed_link *managed, struct group_set *set, uint32_t group,
                      uint32_t source) {
    if (group_set_add_range(set, (struct group_range){group, group, source}) < 0)
        managed->manager->foreign_joins.failed = true;
}

static void read_group(void *context, const char *line) {
    struct link_manager *manager = context;
    struct managed_link *managed = manager->foreign_joins.managed;
    struct kernel_group row = {0};
    if (!kernel_group_parse(&row, line)) {
        managed = manager->foreign_joins.managed = managed_find(manager, row.link);
        if (!managed)
            return;
        managed->foreign_joins.rows_announced = row.groups;
        managed->foreign_joins.kernel_version = row.version;
    } else if (managed) {
        const unsigned ours = delivery_sockets_holding(&managed->delivery, row.group, SOURCE_EVERY);
        add_group(managed, &managed->foreign_joins.rows, row.group, SOURCE_ANY);
        guest_joins_note_own(&manager->foreign_joins.guests, managed->link.index, row.group);
        if (row.sockets > ours)
            add_group(managed, &managed->foreign_joins.joined, row.group, SOURCE_ANY);
        if (row.sockets == ours + 1 && row.group != GROUP_ALL_HOSTS)
            add_group(managed, &managed->foreign_joins.sole, row.group, SOURCE_ANY);
    }
}

static void read_source(void *context, const char *line) {
    struct link_manager *manager = context;
    const struct kernel_source row = kernel_source_parse(line);
    struct managed_link *managed = managed_find(manager, row.link);
    manager->foreign_joins.saw_first_link |= row.link == LINK_LOOPBACK_INDEX;
    if (!managed || row.sockets == 0)
        return;
    delivery_audit_note(&managed->delivery, row.group, row.source);
    if (row.sockets > delivery_sockets_holding(&managed->delivery, row.group, row.source)) {
        add_group(managed, &managed->foreign_joins.joined, row.group, row.source);
        add_group(managed, &managed->foreign_joins.listed, row.group, SOURCE_ANY);
    }
}

static void read_filter(void *manager, const char *line) {
    guest_joins_read_filter(&((struct link_manager *)manager)->foreign_joins.guests, line);
}

static bool begin_file(struct link_manager *manager, const char *path, line_handler *read_line) {
    manager->foreign_joins.read_line = read_line;
    return proc_file_open(&manager->foreign_joins.file, path) == 0;
}

static bool begin_groups(struct link_manager *manager) {
    manager->foreign_joins.managed = NULL;
    guest_joins_clear(&manager->foreign_joins.guests);
    const bool opened = begin_file(manager, KERNEL_GROUPS_FILE, read_group);
    manager->foreign_joins.failed |= !opened;
    return opened;
}

static bool begin_sources(struct link_manager *manager) {
    int *fd = &manager->foreign_joins.dummy_fd;
    util_close(fd);
    *fd = kernel_sources_reveal();
    manager->foreign_joins.saw_first_link = false;
    return *fd >= 0 && begin_file(manager, KERNEL_SOURCES_FILE, read_source);
}

/* Each link's heading counts its rows, and a link that is up has at least 224.0.0.1. */
static bool take_rows(struct link_manager *manager) {
    bool all_there = true;
    FOR_EACH_LINK (managed, manager) {
        struct foreign_joins *joins = &managed->foreign_joins;
        group_set_normalise(&joins->rows);
        all_there &=
            group_set_size(&joins->rows) == joins->rows_announced &&
            (joins->rows_announced > 0 || !managed->desired || !link_is_up(&managed->link));
        group_set_clear(&joins->rows);
        joins->rows_announced = 0;
    }
    return all_there;
}

static bool sources_matter(struct link_manager *manager) {
    bool matter = false;
    FOR_EACH_LINK (managed, manager) {
        delivery_audit_begin(&managed->delivery);
        const struct foreign_joins *joins = &managed->foreign_joins;
        matter |=
            managed->delivery.auditing ||
            (managed->delivery.suspected_foreign_joins.count > 0 && joins->kernel_version == 3) ||
            (joins->sole.count > 0 && managed->desired &&
             managed->desired->memberships->pairs.count > 0);
    }
    return matter;
}

static void end_reading(struct link_manager *manager, bool has_sources) {
    struct foreign_joins_reading *reading = &manager->foreign_joins;
    util_close(&reading->dummy_fd);
    FOR_EACH_LINK (managed, manager) {
        group_set_normalise(&managed->foreign_joins.sole);
        group_set_normalise(&managed->foreign_joins.joined);
        group_set_normalise(&managed->foreign_joins.listed);
        if (managed->delivery.auditing)
            task_schedule(&managed->task, 0);
        delivery_audit_end(&managed->delivery, has_sources);
    }
    reading->has_sources = has_sources;
    reading->ended = manager->pool.readings;
}

/* The kernel prints a link's whole filter in one go, so that file cannot be torn. */
static void end_filters(struct link_manager *manager, bool whole) {
    struct guest_joins *guests = &manager->foreign_joins.guests;
    FOR_EACH_LINK (managed, manager)
        if (managed->hears_routers) {
            guest_joins_note_own(guests, managed->link.index, GROUP_ALL_ROUTERS);
            guest_joins_note_own(guests, managed->link.index, GROUP_V3_ROUTERS);
        }
    guests->failed |= !whole;
    guest_joins_finish(guests);
    manager->foreign_joins.passes = 0;
    if (!sources_matter(manager) || !begin_sources(manager))
        end_reading(manager, false);
}

/* What each pass finds is added to the rest, so a row that is missed once does no harm. */
static void end_pass(struct link_manager *manager, int result) {
    struct foreign_joins_reading *reading = &manager->foreign_joins;
    const bool at_once = proc_file_is_one_page(reading->file);
    const bool may_repeat = ++reading->passes < PASSES_MAX;
    proc_file_close(&reading->file);
    if (reading->read_line == read_filter) {
        end_filters(manager, result == 0);
        return;
    }
    if (reading->read_line == read_source) { /* nothing shows a tear, so it is read twice */
        const bool whole =
            result == 0 && reading->saw_first_link && (at_once || reading->passes > 1);
        if (whole || !may_repeat || !begin_sources(manager))
            end_reading(manager, whole);
        return;
    }
    const bool whole = (take_rows(manager) || at_once) && result == 0;
    if (!whole && may_repeat && begin_groups(manager))
        return;
    reading->failed |= !whole;
    if (!begin_file(manager, NIC_FILTER_FILE, read_filter))
        end_filters(manager, false);
}

static void begin_reading(struct link_manager *manager) {
    struct foreign_joins_reading *reading = &manager->foreign_joins;
    manager->pool.readings++;
    reading->spent_ns = 0;
    reading->passes = 0;
    reading->failed = false;
    FOR_EACH_LINK (managed, manager)
        managed->foreign_joins.joined.count = managed->foreign_joins.sole.count =
            managed->foreign_joins.listed.count = 0;
    if (!begin_groups(manager))
        end_reading(manager, false);
}

static bool continue_reading(struct link_manager *manager, uint64_t again_ms) {
    struct foreign_joins_reading *reading = &manager->foreign_joins;
    const uint64_t slice_ends_ns = clock_now_ns() + TASK_SLICE_NS;
    for (uint64_t start_ns; reading->file && (start_ns = clock_now_ns()) < slice_ends_ns;) {
        const int r = proc_file_continue(reading->file, reading->read_line, manager);
        if (r <= 0)
            end_pass(manager, r);
        reading->spent_ns += clock_now_ns() - start_ns;
    }
    /* The results hold for as long as reading them took, so at most half the time goes to it. */
    reading->expire_ms =
        clock_now_ms() + (reading->failed ? RETRY_MS : 1 + reading->spent_ns / NS_PER_MS);
    task_schedule(&reading->task, reading->file ? again_ms : NEVER_MS);
    return !reading->file;
}

bool foreign_joins_read(struct link_manager *manager) {
    const uint64_t now_ms = clock_now_ms();
    if (!manager->foreign_joins.file && now_ms < manager->foreign_joins.expire_ms)
        return true;
    if (!manager->foreign_joins.file)
        begin_reading(manager);
    return continue_reading(manager, now_ms + ABANDONED_MS);
}

static void on_abandoned(void *manager) {
    continue_reading(manager, 0);
}

/* The kernel does not show whether one of several sockets takes any source, so then one may. */
bool foreign_joins_want(const struct managed_link *managed, uint32_t group, uint32_t source) {
    const struct foreign_joins *joins = &managed->foreign_joins;
    const bool is_known = managed->manager->foreign_joins.has_sources &&
                          group_set_contains(&joins->sole, group) &&
                          group_set_contains(&joins->listed, group);
    return managed->manager->foreign_joins.failed ||
           group_set_contains_from(&joins->joined, is_known ? source : SOURCE_ANY, group);
}

bool foreign_joins_forbid_leave(const struct managed_link *managed, uint32_t group,
                                uint32_t source) {
    return foreign_joins_want(managed, group, source) ||
           guest_joins_want(&managed->manager->foreign_joins.guests, &managed->link, group);
}

bool foreign_joins_may_hide_behind_pairs(const struct managed_link *managed, uint32_t group) {
    return !managed->manager->foreign_joins.has_sources ||
           managed->foreign_joins.kernel_version < 3 ||
           group_set_contains(&managed->foreign_joins.listed, group);
}

void foreign_joins_forget(struct managed_link *managed) {
    if (managed->manager->foreign_joins.managed == managed)
        managed->manager->foreign_joins.managed = NULL;
    group_set_clear(&managed->foreign_joins.joined);
    group_set_clear(&managed->foreign_joins.sole);
    group_set_clear(&managed->foreign_joins.listed);
    group_set_clear(&managed->foreign_joins.rows);
}

void foreign_joins_start(struct link_manager *manager) {
    task_init(&manager->foreign_joins.task, manager->tasks, on_abandoned, manager);
}

void foreign_joins_stop(struct link_manager *manager) {
    task_clear(&manager->foreign_joins.task);
    proc_file_close(&manager->foreign_joins.file);
    util_close(&manager->foreign_joins.dummy_fd);
    guest_joins_clear(&manager->foreign_joins.guests);
}

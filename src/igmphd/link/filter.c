/*
 * Up to 32 groups share an address, and it stays while any of them does. The wanted addresses are
 * gathered from the memberships each time, at a cost that FilterLimit= bounds, so no count can
 * drift. A claim is saved before its entry is made and dropped after its entry is removed.
 */
#include "igmphd/link/filter.h"

#include "igmphd/link/filter_snapshot.h"

enum {
    ENTRIES_PER_STEP = 1100, /* the default limit in one step, which takes milliseconds */
    RETRY_MS = 1000,
    MORE = 1,
    WAITING = 2, /* for a reading of the kernel's filter */
};

static bool has_filter(const struct managed_link *managed) {
    return managed->desired && managed->link.kind == LINK_ETHERNET && !managed->filter.unsupported;
}

const char *link_filter_mode(const struct managed_link *managed) {
    return !managed || !has_filter(managed) ? "none" : managed->filter.open ? "allmulti" : "exact";
}

/* Cuts a set down to one step's work. Returns MORE if it had to. */
static int limit_to_step(struct group_set *entries) {
    uint32_t room = ENTRIES_PER_STEP;
    for (size_t i = 0; i < entries->count; i++) {
        struct group_range *range = &entries->ranges[i];
        if (range->last - range->first >= room) {
            range->last = range->first + room - 1;
            entries->count = room > 0 ? i + 1 : i;
            return MORE;
        }
        room -= range->last - range->first + 1;
    }
    return 0;
}

static int save_claims(struct managed_link *managed, const struct group_set *claims) {
    const struct link_callbacks *callbacks = &managed->manager->callbacks;
    return callbacks->save_claims(callbacks->context, managed->link.index, claims);
}

static int write_entries(const struct managed_link *managed, const struct group_set *entries,
                         bool present) {
    return nic_filter_write(managed->manager->ioctl_fd, managed->link.index, entries, present);
}

static int claim_and_add(struct managed_link *managed, const struct group_set *entries) {
    AUTO_SET struct group_set claims = {0};
    if (group_set_unite(&claims, &managed->filter.ours, entries) < 0)
        return -ENOMEM;
    const int r = save_claims(managed, &claims);
    if (r < 0)
        return r;
    group_set_move(&managed->filter.ours, &claims);
    return write_entries(managed, entries, true);
}

/* An entry that is static already is somebody else's, or ours from before: it is left alone. */
static int add_missing(struct managed_link *managed, const struct group_set *wanted) {
    AUTO_SET struct group_set unseen = {0};
    AUTO_SET struct group_set missing = {0};
    int r = group_set_subtract(&unseen, wanted, &managed->filter.present);
    if (r < 0 || unseen.count == 0)
        return r;
    r = filter_snapshot_get(managed);
    if (r == 0)
        return WAITING;
    if (r > 0)
        r = group_set_subtract(&missing, wanted, &managed->filter.snapshot);
    if (r < 0 || missing.count == 0)
        return r;
    const int more = limit_to_step(&missing);
    r = claim_and_add(managed, &missing);
    if (r == 0) /* so that the next step need not read the filter to see them */
        r = group_set_absorb(&managed->filter.snapshot, &missing);
    if (r == 0 && more)
        managed->filter.snapshot_expire_ms += RETRY_MS;
    return r < 0 ? r : more;
}

static int remove_surplus(struct managed_link *managed, const struct group_set *wanted) {
    AUTO_SET struct group_set surplus = {0};
    AUTO_SET struct group_set claims = {0};
    int r = group_set_subtract(&surplus, &managed->filter.ours, wanted);
    if (r < 0 || surplus.count == 0)
        return r;
    const int more = limit_to_step(&surplus);
    managed->filter.snapshot_state = SNAPSHOT_UNKNOWN;
    r = group_set_subtract(&claims, &managed->filter.ours, &surplus);
    if (r == 0)
        r = write_entries(managed, &surplus, false);
    if (r < 0 && r != -EINVAL)
        return r;
    group_set_move(&managed->filter.ours, &claims);
    save_claims(managed, &managed->filter.ours); /* a stale claim costs only a needless delete */
    return more;
}

/* An open filter closes at three quarters of the limit, so that it does not flap. */
static int gather_wanted(const struct managed_link *managed, struct group_set *wanted) {
    const uint32_t limit = managed->desired->filter_limit;
    const uint32_t room = managed->filter.overflowed == limit + 1 ? limit - limit / 4 : limit;
    const uint32_t all_hosts = GROUP_ALL_HOSTS & GROUP_MAC_MASK;
    int r = holds_collect_macs(managed->desired->memberships, room, wanted);
    if (r == 0)
        r = group_set_add(wanted, all_hosts, all_hosts);
    group_set_normalise(wanted);
    return r;
}

static void log_opened(const struct managed_link *managed, int why, uint64_t now_ms) {
    if (!managed->desired || !log_limit_allows(&managed->desired->filter_log, now_ms))
        return;
    const struct log_fields *about = LOG_ABOUT(FILTER, managed->link.name);
    if (why == -E2BIG)
        log_write(LOG_INFO, about,
                  "%s: more addresses than FilterLimit=%u; accepting all multicast",
                  managed->link.name, managed->desired->filter_limit);
    else if (why < 0)
        log_write(LOG_WARNING, about, "%s: cannot program the filter: %s; accepting all multicast",
                  managed->link.name, strerror(-why));
    else
        log_write(LOG_INFO, about, "%s: the filter is exact again", managed->link.name);
}

/* RFC 1112 section 7.4. `why` is the error that keeps the filter from being exact, or 0. */
static int set_open(struct managed_link *managed, int why, uint64_t now_ms) {
    struct link_filter *filter = &managed->filter;
    const bool open = why < 0;
    if (open != filter->open) {
        int r = open ? parked_sockets_add(&managed->manager->pool.parked, managed->fd, false) : 0;
        if (r == 0)
            r = nic_filter_accept_all(managed->fd, managed->link.index, open);
        if (r < 0)
            return r;
        filter->open = open;
        log_opened(managed, why, now_ms);
    }
    filter->overflowed = why == -E2BIG ? managed->desired->filter_limit + 1 : 0;
    return 0;
}

/* Adds, then opens or closes, then removes, so that no wanted frame is ever filtered out. */
static int step(struct managed_link *managed, uint64_t now_ms) {
    AUTO_SET struct group_set wanted = {0};
    int why = has_filter(managed) ? gather_wanted(managed, &wanted) : 0;
    if (why == 0)
        why = add_missing(managed, &wanted);
    if (why > 0)
        return why;
    if (why < 0)
        wanted.count = 0;
    if (why == -EINVAL) {
        managed->filter.unsupported = true;
        why = 0;
    }
    int r = set_open(managed, why, now_ms);
    if (r == 0)
        r = remove_surplus(managed, &wanted);
    group_set_move(&managed->filter.present, &wanted);
    return r == 0 && why != -E2BIG ? why : r;
}

void link_filter_step(struct managed_link *managed, uint64_t now_ms) {
    filter_snapshot_take_in(managed);
    const int r = filter_snapshot_is_awaited(managed) ? WAITING : step(managed, now_ms);
    managed->filter.due_ms = r == MORE ? 0 : r < 0 ? now_ms + RETRY_MS : NEVER_MS;
}

void link_filter_forget(struct managed_link *managed) {
    if (managed->filter.ours.count > 0)
        save_claims(managed, &(struct group_set){0});
}

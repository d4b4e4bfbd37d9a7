#include "igmphctl/switchtest/emulate/zapping.h"

static size_t count_cycles(const struct zapping *zapping) {
    return (size_t)zapping->addressing.vlans * zapping->groups->count;
}

int zapping_init(struct zapping *zapping, const struct addressing *addressing,
                 const struct group_index *groups, struct timings timings) {
    *zapping = (struct zapping){*addressing, groups, .timings = timings};
    zapping->cycles = calloc(count_cycles(zapping), sizeof(*zapping->cycles));
    zapping->latest = calloc(addressing->hosts, sizeof(*zapping->latest));
    if (!zapping->cycles || !zapping->latest)
        return -ENOMEM;
    for (uint32_t i = 0; i < addressing->hosts; i++)
        zapping->latest[i].group = NO_GROUP;
    return 0;
}

static struct shared_cycle *cycle_at(const struct zapping *zapping, uint32_t vlan, uint32_t group) {
    return vlan == NO_VLAN || group == NO_GROUP
               ? NULL
               : &zapping->cycles[(size_t)vlan * zapping->groups->count + group];
}

static void add_overlap(struct zapping *zapping, double overlap_s) {
    zapping->is_short_of_memory |= delays_add(&zapping->overlaps, MAX(overlap_s, 0)) < 0;
}

static void untie(struct shared_cycle *before) {
    if (before && before->after) {
        before->after->before = NULL;
        before->after = NULL;
    }
}

static void end_cycle(struct zapping *zapping, struct shared_cycle *shared, double now_s) {
    if (!shared->is_open)
        return;
    const int r = cycle_end(&shared->cycle, &zapping->timings, now_s, &zapping->counts);
    zapping->is_short_of_memory |= r < 0;
    if (r > 0 && shared->after_first_s != 0)
        add_overlap(zapping, shared->cycle.last_s - shared->after_first_s);
    else if (r > 0 && shared->after)
        shared->after->follows_silence = true;
    untie(shared->before);
    untie(shared);
    *shared = (struct shared_cycle){shared->cycle, .has_failed = shared->has_failed};
}

/* A stay that the end of the run cuts short may have been too brief. Returns true for the last. */
static bool leave(struct zapping *zapping, struct shared_cycle *shared, struct zap zap) {
    if (shared->cycle.last_s < zapping->latest[zap.host].time_s) {
        ++*(zap.group == NO_GROUP ? &zapping->cut_short : &zapping->empty);
        shared->has_failed |= zap.group != NO_GROUP;
    }
    if (--shared->members > 0) {
        zapping->shared_leaves++;
        return false;
    }
    shared->timed_host = zap.host;
    cycle_leave(&shared->cycle, &zapping->timings, zap.time_s);
    zapping->leave_s = zap.time_s;
    return true;
}

/* Returns true for the first. */
static bool join(struct zapping *zapping, struct shared_cycle *shared, struct zap zap) {
    zapping->changes++;
    if (shared->members > 0) {
        shared->members++;
        zapping->shared_joins++;
        return false;
    }
    end_cycle(zapping, shared, zap.time_s);
    cycle_begin(&shared->cycle, &zapping->timings, zap.time_s);
    shared->members = 1;
    shared->timed_host = zap.host;
    shared->is_open = true;
    return true;
}

static void apply(struct zapping *zapping, struct zap zap) {
    const uint32_t vlan = addressing_vlan_of(&zapping->addressing, zap.host);
    struct shared_cycle *from = cycle_at(zapping, vlan, zapping->latest[zap.host].group);
    struct shared_cycle *to = cycle_at(zapping, vlan, zap.group);
    const bool is_last = from && leave(zapping, from, zap);
    if (to && join(zapping, to, zap) && is_last) {
        from->after = to;
        to->before = from;
    }
    zapping->latest[zap.host] = zap;
}

void zapping_note(struct zapping *zapping, struct zap zap) {
    if (zapping->waiting_next > zapping->waiting_count / 2) {
        zapping->waiting_count -= zapping->waiting_next;
        memmove(zapping->waiting, zapping->waiting + zapping->waiting_next,
                zapping->waiting_count * sizeof(zap));
        zapping->waiting_next = 0;
    }
    zapping->is_short_of_memory |=
        ARRAY_APPEND(zapping->waiting, zapping->waiting_count, zapping->waiting_capacity, zap) < 0;
}

void zapping_advance(struct zapping *zapping, double now_s) {
    while (zapping->waiting_next < zapping->waiting_count &&
           zapping->waiting[zapping->waiting_next].time_s <= now_s)
        apply(zapping, zapping->waiting[zapping->waiting_next++]);
}

static void count_igmp(struct zapping *zapping, uint32_t vlan,
                       const struct captured_packet *packet) {
    const uint32_t host = addressing_find_address(&zapping->addressing, packet->source);
    struct record_reader reader = cycle_read_records(packet);
    for (struct group_record record; records_next(&reader, &record);) {
        struct shared_cycle *shared =
            cycle_at(zapping, vlan, group_index_find(zapping->groups, record.group));
        if (shared && shared->is_open && shared->timed_host == host)
            cycle_count_message(&shared->cycle, &zapping->timings, cycle_is_joined_by(&record),
                                packet->time_s);
    }
}

static void count_datagram(struct zapping *zapping, struct shared_cycle *shared,
                           const struct captured_packet *packet) {
    zapping->any_came = true;
    if (shared->cycle.left_s != 0)
        zapping->last_s = packet->time_s;
    if (!cycle_count_datagram(&shared->cycle, packet) || !cycle_has_join_delay(&shared->cycle))
        return;
    zapping->started++;
    if (shared->before)
        shared->before->after_first_s = packet->time_s;
    else if (shared->follows_silence)
        add_overlap(zapping, 0);
}

void zapping_count(struct zapping *zapping, const struct captured_packet *packet) {
    const uint32_t vlan = addressing_find_vlan(&zapping->addressing, packet->tag);
    struct shared_cycle *shared =
        cycle_at(zapping, vlan, group_index_find(zapping->groups, packet->group));
    zapping_advance(zapping, packet->time_s);
    if (packet->igmp)
        count_igmp(zapping, vlan, packet);
    else if (shared)
        count_datagram(zapping, shared, packet);
}

bool zapping_is_settled(const struct zapping *zapping, double now_s) {
    return zapping->waiting_next == zapping->waiting_count &&
           timings_leaves_are_over(&zapping->timings, zapping->leave_s, zapping->last_s, now_s);
}

int zapping_finish(struct zapping *zapping, double now_s, struct group_set *failed) {
    zapping_advance(zapping, now_s);
    for (size_t i = 0; i < count_cycles(zapping); i++) {
        const struct group_set group =
            group_index_at(zapping->groups, (uint32_t)(i % zapping->groups->count));
        end_cycle(zapping, &zapping->cycles[i], now_s);
        if (zapping->cycles[i].has_failed && group_set_add_all(failed, &group) < 0)
            return -ENOMEM;
    }
    group_set_normalise(failed);
    return zapping->is_short_of_memory ? -ENOMEM : 0;
}

void zapping_clear(struct zapping *zapping) {
    free(zapping->cycles);
    free(zapping->latest);
    free(zapping->waiting);
    timings_clear(&zapping->timings);
    delays_clear(&zapping->overlaps);
    *zapping = (struct zapping){0};
}

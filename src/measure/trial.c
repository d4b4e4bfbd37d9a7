#include "measure/trial.h"

#include "base/wire.h"
#include "igmp/records.h"

#include <errno.h>

static int compare_laps(const void *a, const void *b) {
    const struct lap *x = a;
    const struct lap *y = b;
    return x->group != y->group ? COMPARE(x->group, y->group) : COMPARE(x->source, y->source);
}

int trial_init(struct trial *trial, const struct group_set *groups, double quiet_s,
               double patience_s) {
    const uint64_t count = group_set_size(groups);
    if (count > TRIAL_GROUPS_MAX)
        return -E2BIG;
    *trial = (struct trial){calloc((size_t)count + 1, sizeof(struct lap)), 0, quiet_s, patience_s};
    if (!trial->laps)
        return -ENOMEM;
    for (size_t i = 0; i < groups->count; i++)
        for (uint32_t group = groups->ranges[i].first; group <= groups->ranges[i].last; group++)
            if (group != GROUP_ALL_HOSTS)
                trial->laps[trial->count++] = (struct lap){group, groups->ranges[i].source};
    qsort(trial->laps, trial->count, sizeof(struct lap), compare_laps);
    return 0;
}

static struct lap *find(const struct trial *trial, uint32_t group, uint32_t source) {
    return trial->laps + util_lower_bound(&(struct lap){group, source}, trial->laps, trial->count,
                                          sizeof(struct lap), compare_laps);
}

static bool is_of(const struct trial *trial, const struct lap *lap, uint32_t group) {
    return lap < trial->laps + trial->count && lap->group == group;
}

static void count_datagram(struct trial *trial, uint32_t source, const struct tapped *tapped) {
    struct lap *lap = find(trial, tapped->group, source);
    if (!is_of(trial, lap, tapped->group) || lap->source != source)
        return;
    lap->last_s = tapped->time_s;
    if (lap->left_s != 0)
        trial->latest_s = tapped->time_s;
    if (lap->reported_s == 0)
        return;
    if (lap->first_s == 0 && !trial->is_leaving) {
        lap->first_s = trial->progress_s = tapped->time_s;
        trial->started++;
    }
    lap->packets += tapped->packets;
}

static bool is_flowing(const struct trial *trial, const struct lap *lap, double now_s) {
    return lap->last_s != 0 && now_s - lap->last_s < trial->quiet_s;
}

/* Repeats, and the repeated leaves of the round before, change nothing. */
static void count_message(struct trial *trial, struct lap *lap, bool joins, double time_s) {
    if (joins && !trial->is_leaving && trial->progress_s != 0 && lap->reported_s == 0) {
        lap->flowed_early = is_flowing(trial, lap, time_s);
        lap->reported_s = trial->progress_s = time_s;
        trial->reported++;
    } else if (!joins && trial->is_leaving && lap->reported_s != 0 && lap->left_s == 0) {
        lap->left_s = trial->progress_s = time_s;
        trial->left++;
    }
}

/* A record without sources is about all of its group. */
static void count_record(struct trial *trial, const struct group_record *record, double time_s) {
    const bool joins = record->kind != CHANGE_TO_INCLUDE && record->kind != BLOCK_OLD_SOURCES;
    if (record->source_count == 0 || record->kind == CHANGE_TO_INCLUDE) {
        for (struct lap *lap = find(trial, record->group, SOURCE_ANY);
             is_of(trial, lap, record->group); lap++)
            count_message(trial, lap, joins, time_s);
        return;
    }
    for (size_t i = 0; i < record->source_count; i++) {
        const uint32_t source = wire_get32(record->sources + 4 * i);
        struct lap *lap = find(trial, record->group, source);
        if (is_of(trial, lap, record->group) && lap->source == source)
            count_message(trial, lap, joins, time_s);
    }
}

static void count_igmp(struct trial *trial, const struct tapped *tapped) {
    struct message message;
    enum verdict fault;
    if (!frame_parse(tapped->igmp, tapped->bytes, &message, &fault))
        return;
    const size_t reported = trial->reported;
    struct record_reader reader = records_of(tapped->igmp + message.header_length, message.length);
    for (struct group_record record; records_next(&reader, &record);)
        count_record(trial, &record, tapped->time_s);
    if (trial->reported > reported)
        trial->version = frame_report_version(message.type);
}

void trial_count(struct trial *trial, const struct tapped *tapped) {
    if (tapped->igmp) {
        count_igmp(trial, tapped);
        return;
    }
    count_datagram(trial, SOURCE_ANY, tapped);
    if (tapped->source != SOURCE_ANY)
        count_datagram(trial, tapped->source, tapped);
}

void trial_join(struct trial *trial, double now_s) {
    for (size_t i = 0; i < trial->count; i++) {
        struct lap *lap = &trial->laps[i];
        *lap = (struct lap){lap->group, lap->source, .last_s = lap->last_s};
    }
    trial->progress_s = now_s;
    trial->is_leaving = false;
    trial->reported = trial->started = trial->left = 0;
}

void trial_leave(struct trial *trial, double now_s) {
    for (size_t i = 0; i < trial->count; i++)
        trial->laps[i].flowed_late = is_flowing(trial, &trial->laps[i], now_s);
    trial->progress_s = trial->latest_s = now_s;
    trial->is_leaving = true;
}

/* After the last stream has started, it waits to see which of them the switch has room to keep. */
bool trial_is_settled(const struct trial *trial, double now_s) {
    const double waited_s = now_s - trial->progress_s;
    if (!trial->is_leaving)
        return waited_s > trial->quiet_s * 1.1 &&
               (trial->started == trial->count || waited_s > trial->patience_s);
    if (trial->version == 1 || waited_s > trial->patience_s + trial->quiet_s)
        return true;
    return waited_s > trial->quiet_s && now_s - trial->latest_s > trial->quiet_s;
}

static int end_lap(struct trial *trial, const struct lap *lap, double now_s, struct tally *tally) {
    int r = 0;
    tally->unreported += lap->reported_s == 0;
    if (lap->first_s == 0 && !lap->flowed_late)
        return 0;
    tally->forwarded++;
    tally->forwarded_at_once += lap->flowed_late;
    tally->flowed_early += lap->flowed_early || lap->first_s == 0;
    if (lap->first_s != 0 && !lap->flowed_early)
        r |= delays_add(&trial->joins, MAX(lap->first_s - lap->reported_s, 0));
    if (lap->first_s != 0 && lap->packets > 1)
        r |= delays_add(&trial->intervals,
                        (lap->last_s - lap->first_s) / (double)(lap->packets - 1));
    if (!lap->flowed_late)
        return r;
    if (lap->left_s == 0)
        tally->unleft++;
    else if (is_flowing(trial, lap, now_s))
        tally->unstopped++;
    else
        r |= delays_add(&trial->leaves, MAX(lap->last_s - lap->left_s, 0));
    return r;
}

int trial_end_round(struct trial *trial, double now_s, struct tally *tally) {
    *tally = (struct tally){0};
    for (size_t i = 0; i < trial->count; i++)
        if (end_lap(trial, &trial->laps[i], now_s, tally) < 0)
            return -ENOMEM;
    return 0;
}

void trial_clear(struct trial *trial) {
    free(trial->laps);
    delays_clear(&trial->joins);
    delays_clear(&trial->leaves);
    delays_clear(&trial->intervals);
    *trial = (struct trial){0};
}

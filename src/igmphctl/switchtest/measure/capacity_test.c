#include "igmphctl/switchtest/measure/capacity_test.h"

#define VAIN_RETRIES_MAX 2U

static int compare_laps(const void *a, const void *b) {
    const struct lap *x = a;
    const struct lap *y = b;
    return x->group != y->group ? COMPARE(x->group, y->group) : COMPARE(x->source, y->source);
}

int trial_init(struct trial *trial, const struct group_set *groups, size_t step,
               struct timings timings) {
    const uint64_t count = group_set_size(groups);
    if (count > LAPS_MAX)
        return -E2BIG;
    *trial = (struct trial){calloc((size_t)count + 1, sizeof(struct lap)), 0, step, timings};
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
    if (lap->left_s != 0)
        trial->latest_s = tapped->time_s;
    if (lap_count_datagram(lap, tapped) && lap < trial->laps + trial->joined) {
        trial->progress_s = tapped->time_s;
        trial->started++;
    }
}

static void count_message(struct trial *trial, struct lap *lap, bool joins, double time_s) {
    if (trial->progress_s == 0 || !lap_count_message(lap, &trial->timings, joins, time_s))
        return;
    trial->progress_s = time_s;
    ++*(joins ? &trial->reported : &trial->left);
}

/* A record without sources is about all of its group. */
static void count_record(struct trial *trial, const struct group_record *record, double time_s) {
    const bool joins = lap_is_joined_by(record);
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

void trial_begin_round(struct trial *trial, double now_s) {
    for (size_t i = 0; i < trial->count; i++)
        lap_begin(&trial->laps[i], &trial->timings, now_s);
    *trial =
        (struct trial){trial->laps,    trial->count,          trial->step,        trial->timings,
                       trial->version, .batch = trial->batch, .progress_s = now_s};
}

static size_t count_flowing(const struct trial *trial, size_t laps, double now_s) {
    size_t flowing = 0;
    for (size_t i = 0; i < laps; i++)
        flowing += lap_is_flowing(&trial->laps[i], &trial->timings, now_s);
    return flowing;
}

/* Some switches forward by MAC address, which 32 groups share. */
static bool shares_a_joined_mac(const struct trial *trial, uint32_t group) {
    for (uint32_t alias = GROUP_BASE | (group & GROUP_MAC_MASK); alias < group;
         alias += GROUP_MAC_MASK + 1) {
        const struct lap *lap = find(trial, alias, SOURCE_ANY);
        if (lap < trial->laps + trial->joined && lap->group == alias)
            return true;
    }
    return false;
}

static bool has_begun_to_flood(const struct trial *trial, double now_s) {
    for (const struct lap *lap = trial->laps + trial->joined; lap < trial->laps + trial->count;
         lap++)
        if (!lap->flowed_early && lap->reported_s == 0 &&
            lap_is_flowing(lap, &trial->timings, now_s) && !shares_a_joined_mac(trial, lap->group))
            return true;
    return false;
}

/* The sources of a group stay together, as versions 1 and 2 report them as one. */
static size_t end_of_step(const struct trial *trial, double now_s) {
    const size_t last =
        (size_t)(find(trial, trial->laps[trial->count - 1].group, SOURCE_ANY) - trial->laps);
    if (trial->joined == last || count_flowing(trial, trial->count, now_s) == trial->count)
        return trial->count;
    if (trial->step == 0 || trial->step >= last - trial->joined)
        return last;
    const uint32_t group = trial->laps[trial->joined + trial->step - 1].group;
    return (size_t)(find(trial, group + 1, SOURCE_ANY) - trial->laps);
}

static int add_to_batch(struct trial *trial, const struct lap *lap) {
    return group_set_add_range(&trial->batch,
                               (struct group_range){lap->group, lap->group, lap->source});
}

static int join_step(struct trial *trial, double now_s) {
    int r = 0;
    trial->batch.count = 0;
    for (const size_t end = end_of_step(trial, now_s); r == 0 && trial->joined < end;)
        r = add_to_batch(trial, &trial->laps[trial->joined++]);
    group_set_normalise(&trial->batch);
    trial->move = TRIAL_JOIN;
    trial->is_retry = false;
    return r;
}

static int take_back_silent(struct trial *trial, double now_s) {
    int r = 0;
    trial->batch.count = 0;
    for (size_t i = 0; r == 0 && i < trial->joined; i++)
        if (!lap_is_flowing(&trial->laps[i], &trial->timings, now_s))
            r = add_to_batch(trial, &trial->laps[i]);
    group_set_normalise(&trial->batch);
    trial->move = TRIAL_TAKE_BACK;
    return r;
}

static void join_again(struct trial *trial, double now_s) {
    trial->reported = trial->started = 0;
    for (struct lap *lap = trial->laps; lap < trial->laps + trial->joined; lap++) {
        if (group_set_contains_from(&trial->batch, lap->source, lap->group))
            lap_begin(lap, &trial->timings, now_s);
        trial->reported += lap->reported_s != 0;
        trial->started += lap->first_s != 0;
    }
    trial->move = TRIAL_JOIN;
    trial->is_retry = true;
}

static void leave_all(struct trial *trial, double now_s) {
    for (size_t i = 0; i < trial->joined; i++)
        lap_leave(&trial->laps[i], &trial->timings, now_s);
    trial->move = TRIAL_LEAVE;
}

/*
 * A switch that limits the rate of IGMP loses reports, and looks full. So the silent groups of a
 * step are reported again, until that has twice brought no more streams.
 */
int trial_choose_move(struct trial *trial, double now_s) {
    trial->progress_s = now_s;
    if (trial->move == TRIAL_TAKE_BACK) {
        join_again(trial, now_s);
        return 0;
    }
    const size_t flowing = count_flowing(trial, trial->joined, now_s);
    const bool has_gained = flowing > trial->most_flowing;
    trial->most_flowing = MAX(trial->most_flowing, flowing);
    trial->retries += trial->is_retry && has_gained;
    trial->vain_retries = has_gained ? 0 : trial->vain_retries + trial->is_retry;
    trial->floods = has_begun_to_flood(trial, now_s);
    const bool goes_on = !trial->floods && (trial->step == 0 || flowing == trial->joined);
    if (goes_on && trial->step > 0)
        trial->passed = trial->joined;
    if (goes_on && trial->joined < trial->count)
        return join_step(trial, now_s);
    if (!goes_on && !trial->floods && trial->vain_retries < VAIN_RETRIES_MAX)
        return take_back_silent(trial, now_s);
    leave_all(trial, now_s);
    return 0;
}

/* After the last stream has started, it waits to see which of them the switch has room to keep. */
bool trial_is_settled(const struct trial *trial, double now_s) {
    const struct timings *timings = &trial->timings;
    const double waited_s = now_s - trial->progress_s;
    if (trial->move != TRIAL_LEAVE) {
        const bool is_judged =
            trial->move == TRIAL_JOIN && (trial->step > 0 || trial->joined == trial->count);
        return waited_s > timings->quiet_s * 1.1 &&
               (!is_judged || trial->started >= trial->joined || waited_s > timings->patience_s);
    }
    return trial->version == 1 || trial->floods ||
           timings_leaves_are_over(timings, trial->progress_s, trial->latest_s, now_s);
}

bool trial_knows_capacity(const struct trial *trial) {
    const size_t telling = trial->passed > 0 ? trial->passed : trial->joined;
    for (size_t i = 0; trial->step > 0 && i < telling; i++)
        if (lap_has_join_delay(&trial->laps[i]))
            return true;
    return false;
}

/* The streams of a step in which the switch began to flood may not have come through its table. */
int trial_end_round(struct trial *trial, double now_s, struct tally *tally) {
    *tally = (struct tally){0};
    for (size_t i = 0; i < trial->joined; i++) {
        trial->laps[i].flowed_early |= trial->floods && i >= trial->passed;
        if (lap_end(&trial->laps[i], &trial->timings, now_s, tally) < 0)
            return -ENOMEM;
    }
    if (trial->floods)
        *tally = (struct tally){trial->passed, trial->passed};
    return 0;
}

void trial_clear(struct trial *trial) {
    free(trial->laps);
    timings_clear(&trial->timings);
    group_set_clear(&trial->batch);
    *trial = (struct trial){0};
}

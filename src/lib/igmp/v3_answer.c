#include "lib/igmp/v3_answer.h"

#include "lib/base/wire.h"
#include "lib/igmp/pairs.h"

#define STEP_MS 20U /* the frames of a long answer go in bursts this far apart */

static uint64_t answer_bytes(const struct host *host) {
    return RECORD_HEADER_SIZE * (uint64_t)host->members + 4 * (uint64_t)host->held_pairs;
}

uint64_t v3_answer_frames(const struct host *host) {
    const size_t room = outbox_room(host->mtu);
    return MAX((answer_bytes(host) + room - 1) / room, 1);
}

/*
 * Rules 1 and 2 of section 5.2. A long answer is spread over the window, but it must not begin at
 * once, or all hosts would begin together. It begins within the first tenth.
 */
void v3_on_general_query(struct host *host, uint32_t window_ms) {
    struct answer *answer = &host->v3.answer;
    const uint64_t frames = v3_answer_frames(host);
    const uint32_t usable_ms = host_usable_ms(window_ms) - (frames > 1 ? STEP_MS : 0);
    const uint32_t share_ms = (uint32_t)(usable_ms / MIN(frames, 10));
    const uint64_t at_ms = host->now_ms + 1 + random_below(&host->random, share_ms);
    answer->next_ms = MIN(answer->next_ms, at_ms);
    answer->next_ends_ms = MIN(answer->next_ends_ms, at_ms + usable_ms - share_ms);
}

static enum table_step drop(UNUSED struct table_entry *entry, UNUSED void *context) {
    return TABLE_REMOVE;
}

static void visit_asked(struct host *host, uint32_t group, uint32_t first_source,
                        table_visitor *visitor, void *context) {
    table_visit_span(&host->v3.asked, TABLE_KEY(group, first_source), TABLE_KEY(group, UINT32_MAX),
                     0, TABLE_NEVER, visitor, context);
}

struct scheduling {
    uint32_t due, sources;
};

/* The timer's value counts the sources that are recorded. */
static enum table_step schedule(struct table_entry *timer, void *context) {
    const struct scheduling *scheduling = context;
    timer->due = MIN(timer->due, scheduling->due);
    *(uint32_t *)timer->value = scheduling->sources;
    return TABLE_STOP;
}

/* Returns how many are recorded now, or 0 if there is no room and the whole group is to be
 * answered. */
static uint32_t record_sources(struct host *host, const struct message *query, uint32_t recorded) {
    struct table *asked = &host->v3.asked;
    for (size_t i = 0; i < query->source_count; i++) {
        const size_t before = asked->count;
        if (before >= V3_ASKED_MAX ||
            table_insert_key(asked, TABLE_KEY(query->group, wire_get32(query->sources + 4 * i))) <
                0)
            return 0;
        recorded += (uint32_t)(asked->count - before);
    }
    return recorded <= GROUP_SOURCES_MAX ? recorded : 0;
}

void v3_on_group_query(struct host *host, const struct message *query, uint32_t window_ms) {
    struct table *asked = &host->v3.asked;
    const uint32_t delay_ms = random_below(&host->random, host_usable_ms(window_ms) + 1);
    if (host->v3.answer.next_ends_ms <= host->now_ms + delay_ms) /* rule 1 */
        return;
    struct table_entry timer;
    const bool pending = table_find(asked, TABLE_KEY(query->group, SOURCE_ANY), &timer);
    const uint32_t recorded = pending ? *(const uint32_t *)timer.value : 0;
    if (!pending && (asked->count >= V3_ASKED_MAX ||
                     table_insert_key(asked, TABLE_KEY(query->group, SOURCE_ANY)) < 0)) {
        v3_on_general_query(host, window_ms); /* which answers this too */
        return;
    }
    /* Rules 3 to 5: the sources add up, unless any of the queries was about the whole group. */
    const bool whole = query->source_count == 0 || (pending && recorded == 0);
    struct scheduling scheduling = {host_now(host) + delay_ms,
                                    whole ? 0 : record_sources(host, query, recorded)};
    if (scheduling.sources == 0)
        visit_asked(host, query->group, SOURCE_ANY + 1, drop, NULL);
    visit_asked(host, query->group, SOURCE_ANY, schedule, &scheduling);
}

struct answering {
    struct host *host;
    size_t frames;
    uint32_t group, sources[MEMBER_SOURCES_ROOM];
    size_t count;
    bool excludes, whole, stopped;
};

static size_t pack_state(struct answering *answering, uint32_t group, const struct member *member) {
    struct host *host = answering->host;
    const bool excludes = member_holds(member) > 0;
    const size_t count = excludes ? 0 : pairs_held(host, group, answering->sources);
    outbox_add(&host->v3.outbox, excludes ? MODE_IS_EXCLUDE : MODE_IS_INCLUDE, group,
               answering->sources, count);
    return RECORD_HEADER_SIZE + 4 * count;
}

/* INCLUDE(A) answers IS_IN(A*B) to the sources B, and EXCLUDE({}) answers IS_IN(B). */
static enum table_step take_asked(struct table_entry *asked, void *context) {
    struct answering *answering = context;
    struct table_entry pair;
    if (asked->key == SOURCE_ANY)
        answering->whole = *(const uint32_t *)asked->value == 0;
    else if (answering->excludes ||
             (table_find(&answering->host->pairs, TABLE_KEY(asked->high, asked->key), &pair) &&
              member_holds(pair.value) > 0))
        answering->sources[answering->count++] = asked->key;
    return TABLE_REMOVE;
}

static enum table_step find_group(struct table_entry *timer, void *group) {
    *(uint32_t *)group = timer->high;
    return TABLE_STOP;
}

/* Returns false if no group's timer has expired. */
static bool pack_group_answer(struct answering *answering) {
    struct host *host = answering->host;
    uint32_t group = 0;
    table_visit_span(&host->v3.asked, 0, UINT64_MAX, 0, host_now(host), find_group, &group);
    if (group == 0)
        return false;
    struct table_entry entry;
    const bool joined = table_find(&host->table, group, &entry) && member_is_joined(entry.value);
    answering->excludes = joined && member_holds(entry.value) > 0;
    answering->count = 0;
    visit_asked(host, group, SOURCE_ANY, take_asked, answering);
    if (joined && answering->whole)
        pack_state(answering, group, entry.value);
    else if (answering->count > 0)
        outbox_add(&host->v3.outbox, MODE_IS_INCLUDE, group, answering->sources, answering->count);
    return true;
}

static enum table_step pack_member(struct table_entry *entry, void *context) {
    struct answering *answering = context;
    struct answer *answer = &answering->host->v3.answer;
    answer->next = entry->key;
    answering->stopped = outbox_is_full(&answering->host->v3.outbox, answering->frames);
    if (!answering->stopped && member_is_joined(entry->value))
        answer->bytes_done += pack_state(answering, entry->key, entry->value);
    return answering->stopped ? TABLE_STOP : TABLE_NEXT;
}

/* If the last lap is still under way, the new one starts where that has got to. */
static void begin_lap(struct host *host) {
    const struct answer *last = &host->v3.answer;
    const uint32_t first = last->running ? last->next : GROUP_ALL_HOSTS;
    const uint64_t ends_ms =
        last->running ? MIN(last->ends_ms, last->next_ends_ms) : last->next_ends_ms;
    host->v3.answer = (struct answer){NEVER_MS,
                                      NEVER_MS,
                                      .running = true,
                                      .start_ms = host->now_ms,
                                      .ends_ms = MAX(ends_ms, host->now_ms),
                                      .bytes = MAX(answer_bytes(host), 1),
                                      .first = first,
                                      .next = first};
}

static uint64_t lap_due_ms(const struct answer *answer) {
    const uint64_t after_ms = (answer->ends_ms - answer->start_ms) *
                              MIN(answer->bytes_done, answer->bytes) / answer->bytes;
    return answer->start_ms + (after_ms + STEP_MS - 1) / STEP_MS * STEP_MS;
}

static void pack_lap(struct answering *answering, size_t frames) {
    struct host *host = answering->host;
    struct answer *answer = &host->v3.answer;
    while (answer->running && lap_due_ms(answer) <= host->now_ms &&
           !outbox_is_full(&host->v3.outbox, frames)) {
        /* One frame at a time, so that each is full. */
        const struct outbox *outbox = &host->v3.outbox;
        answering->frames = outbox->count + outbox_is_full(outbox, outbox->count);
        answering->stopped = false;
        table_visit(&host->table,
                    GROUP_SET_OF(answer->next, answer->wrapped ? answer->first - 1 : GROUP_LAST),
                    pack_member, answering);
        if (answering->stopped)
            continue;
        answer->running = !answer->wrapped && answer->first > GROUP_ALL_HOSTS;
        answer->wrapped = true;
        answer->next = GROUP_ALL_HOSTS;
    }
}

void v3_pack_answers(struct host *host, size_t frames) {
    struct answering answering = {host};
    while (!outbox_is_full(&host->v3.outbox, frames) && pack_group_answer(&answering))
        continue;
    if (host->now_ms >= host->v3.answer.next_ms)
        begin_lap(host);
    pack_lap(&answering, frames);
}

uint64_t v3_answer_deadline_ms(const struct host *host) {
    const struct answer *answer = &host->v3.answer;
    const uint32_t due = table_earliest(&host->v3.asked);
    const uint64_t group_ms = due == TABLE_NEVER ? NEVER_MS : host->epoch_ms + due;
    const uint64_t lap_ms = answer->running ? lap_due_ms(answer) : NEVER_MS;
    return MIN(MIN(group_ms, lap_ms), answer->next_ms);
}

void v3_cancel_answers(struct host *host) {
    table_clear(&host->v3.asked);
    host->v3.answer = (struct answer){NEVER_MS, NEVER_MS};
}

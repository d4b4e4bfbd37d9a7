#include "igmphctl/watch/record/record_query.h"

#include "lib/base/clock.h"

#define RUNNING_MS 15000 /* a record that was written this recently has a watcher */

static char *copy_column(struct record_sql *sql, sqlite3_stmt *row, int column) {
    const char *text = (const char *)sqlite3_column_text(row, column);
    char *copy = text ? strndup(text, 2 * NAME_TEXT_MAX) : NULL;
    sql->failure = text && !copy ? FAIL_MEMORY(&sql->error) : sql->failure;
    return copy;
}

static void read_channels(struct record_sql *sql, struct record_result *result) {
    AUTO_STATEMENT sqlite3_stmt *row =
        SQL_BIND(sql_prepare(sql, "SELECT " SQL_CHANNEL_KEY ", id, name, service_name FROM channels"
                                  " WHERE ?1 IN (0, id) ORDER BY id"),
                 result->query.channel);
    while (sql_step(sql, row)) {
        if (ARRAY_RESERVE(result->channels, result->capacity, result->count + 1) < 0) {
            sql->failure = FAIL_MEMORY(&sql->error);
            return;
        }
        struct channel_key key = {.group = (uint32_t)sqlite3_column_int64(row, 5),
                                  (uint32_t)sqlite3_column_int64(row, 6),
                                  (uint16_t)sqlite3_column_int64(row, 7)};
        sqlite3_snprintf(sizeof(key.link.name), key.link.name, "%s", sqlite3_column_text(row, 0));
        for (int tag = 0; tag < TAG_COUNT; tag++)
            if (sqlite3_column_int64(row, 1 + tag) > 0)
                link_label_set(&key.link, (enum link_tag)tag,
                               (uint32_t)(sqlite3_column_int64(row, 1 + tag) - 1));
        result->channels[result->count++] = (struct recorded_channel){
            sqlite3_column_int64(row, 8), key, copy_column(sql, row, 9), copy_column(sql, row, 10)};
    }
}

static int compare_to_id(const void *id, const void *channel) {
    return COMPARE(*(const int64_t *)id, ((const struct recorded_channel *)channel)->id);
}

static void read_pairs(struct record_sql *sql, struct record_result *result) {
    AUTO_STATEMENT sqlite3_stmt *row = SQL_BIND(
        sql_prepare(sql, "SELECT " SQL_PAIR_KEY
                         ", a_channel, b_channel, id, name FROM pairs WHERE ?1 IN (0, id)"),
        result->query.channel);
    while (sql_step(sql, row)) {
        struct recorded_channel pair = {sqlite3_column_int64(row, 8), .is_pair = true};
        for (int leg = 0; leg < (int)PAIR_LEGS; leg++) {
            pair.pair.legs[leg] =
                (struct channel){(uint32_t)sqlite3_column_int64(row, 3 * leg),
                                 (uint32_t)sqlite3_column_int64(row, 3 * leg + 1),
                                 (uint16_t)sqlite3_column_int64(row, 3 * leg + 2)};
            pair.leg_ids[leg] = sqlite3_column_int64(row, 6 + leg);
        }
        if (ARRAY_APPEND(result->channels, result->count, result->capacity, pair) < 0)
            sql->failure = FAIL_MEMORY(&sql->error);
        else
            result->channels[result->count - 1].name = copy_column(sql, row, 9);
    }
    util_sort(result->channels, result->count, sizeof(*result->channels), compare_to_id);
}

static struct recorded_channel *find_channel(const struct record_result *result, int64_t id) {
    return result->count > 0 ? bsearch(&id, result->channels, result->count,
                                       sizeof(*result->channels), compare_to_id)
                             : NULL;
}

static uint16_t parse_faults(const char *ids) {
    uint16_t faults = 0;
    for (size_t fault = 0; ids && fault < STREAM_FAULT_COUNT; fault++)
        if (strstr(ids, liveness_fault_id(~0U, fault)))
            faults |= (uint16_t)(1U << fault);
    return faults;
}

static int mark_strip(const struct record_query *query, struct recorded_channel *channel,
                      struct recorded_incident part) {
    if (!channel->strip && !(channel->strip = calloc(STRIP_SLOTS, 1)))
        return -ENOMEM;
    const int64_t slot_ms = (query->until_ms - query->since_ms) / STRIP_SLOTS;
    for (int64_t slot = (part.start_ms - query->since_ms) / slot_ms; slot < STRIP_SLOTS; slot++) {
        const int64_t start_ms = query->since_ms + slot * slot_ms;
        if (start_ms >= part.end_ms)
            break;
        channel->strip[slot] |= (uint8_t)(1U << part.kind);
        if (part.kind == PERIOD_WATCHED && part.start_ms <= start_ms &&
            (part.end_ms >= start_ms + slot_ms || part.is_ongoing))
            channel->strip[slot] |= SLOT_WATCHED_THROUGHOUT;
    }
    return 0;
}

static int add_period(struct record_result *result, struct recorded_incident period) {
    struct recorded_channel *channel = find_channel(result, period.channel);
    const struct recorded_incident part = recorded_part(result, period);
    if (!channel || part.start_ms >= part.end_ms)
        return 0;
    int64_t *const sums[] = {&channel->watched_ms, &channel->silent_ms, &channel->damaged_ms,
                             &channel->unprotected_ms};
    *sums[period.kind] += part.end_ms - part.start_ms;
    channel->outages += period.is_outage;
    const int r = result->query.with_strips ? mark_strip(&result->query, channel, part) : 0;
    if (r < 0 || period.kind == PERIOD_WATCHED)
        return r;
    if (period.kind != PERIOD_UNPROTECTED)
        channel->latest_ms = MAX(channel->latest_ms, part.end_ms);
    return result->query.with_incidents ? ARRAY_APPEND(result->incidents, result->incident_count,
                                                       result->incident_capacity, period)
                                        : 0;
}

/* A period that reaches into the range began no longer before it than its scale allows. */
static void read_periods(struct record_sql *sql, struct record_result *result) {
    const struct record_query *query = &result->query;
    const bool is_running = (double)(result->written_ms + RUNNING_MS) > clock_wall_s() * 1000;
    AUTO_STATEMENT sqlite3_stmt *row = SQL_BIND(
        sql_prepare(sql, "SELECT channel, start_ms, coalesce(start_ms + length_ms, ?3) AS end_ms,"
                         " coalesce(lost, -1), faults, kind, is_outage, scale = 0"
                         " FROM scales CROSS JOIN periods USING (kind, scale)"
                         " WHERE start_ms BETWEEN ?1 - longest_ms AND ?2 AND end_ms > ?1"
                         " AND ?4 IN (0, channel) AND kind BETWEEN 0 AND 3"),
        query->since_ms, query->until_ms, result->written_ms, query->channel);
    while (sql_step(sql, row)) {
        const struct recorded_incident period = {
            sqlite3_column_int64(row, 0),
            sqlite3_column_int64(row, 1),
            sqlite3_column_int64(row, 2),
            sqlite3_column_int64(row, 3),
            query->with_incidents ? parse_faults((const char *)sqlite3_column_text(row, 4)) : 0,
            (uint8_t)sqlite3_column_int(row, 5),
            sqlite3_column_int(row, 6),
            sqlite3_column_int(row, 7) && is_running};
        if (add_period(result, period) < 0)
            sql->failure = FAIL_MEMORY(&sql->error);
    }
}

static int compare_incidents(const void *a, const void *b) {
    const struct recorded_incident *first = a;
    const struct recorded_incident *second = b;
    return first->channel != second->channel ? COMPARE(first->channel, second->channel)
                                             : COMPARE(first->start_ms, second->start_ms);
}

/* One incident is stored in pieces if two runs, or two readings of a capture, have shared it. */
static void sort_incidents(struct record_result *result) {
    util_sort(result->incidents, result->incident_count, sizeof(*result->incidents),
              compare_incidents);
    struct recorded_incident *last = NULL;
    FOR_EACH (incident, result->incidents, result->incident_count) {
        if (last && last->channel == incident->channel && last->kind == incident->kind &&
            last->end_ms == incident->start_ms && !incident->is_outage) {
            last->end_ms = incident->end_ms;
            last->lost = last->lost < 0 ? incident->lost : last->lost + MAX(incident->lost, 0);
            last->faults |= incident->faults;
            last->is_ongoing = incident->is_ongoing;
            continue;
        }
        struct recorded_channel *channel = find_channel(result, incident->channel);
        *(last = last ? last + 1 : result->incidents) = *incident;
        channel->incidents = channel->incident_count++ == 0 ? last : channel->incidents;
    }
}

static int compare_worst_first(const void *a, const void *b) {
    const struct recorded_channel *first = a;
    const struct recorded_channel *second = b;
    const int orders[] = {COMPARE(recorded_availability(first), recorded_availability(second)),
                          COMPARE(second->silent_ms, first->silent_ms),
                          COMPARE(second->unprotected_ms, first->unprotected_ms),
                          pair_key_compare(&first->pair, &second->pair),
                          COMPARE(first->key.group, second->key.group),
                          COMPARE(first->key.port, second->key.port),
                          COMPARE(first->key.source, second->key.source)};
    for (size_t i = 0; i < ARRAY_LENGTH(orders); i++)
        if (orders[i] != 0)
            return orders[i];
    return link_label_compare(&first->key.link, &second->key.link);
}

static bool is_head(const struct recorded_channel *channel) {
    return channel->leg == LEG_NONE;
}

/* Sorts the channels, which are in the order of their ids, and puts legs after their pairs. */
static int sort_channels(struct record_result *result) {
    AUTO_FREE struct recorded_channel *sorted = calloc(result->count + 1, sizeof(*sorted));
    size_t heads = 0;
    if (!sorted)
        return -ENOMEM;
    FOR_EACH (pair, result->channels, result->count)
        for (size_t i = 0; pair->is_pair && i < PAIR_LEGS; i++) {
            struct recorded_channel *leg = find_channel(result, pair->leg_ids[i]);
            if (leg && !leg->is_pair && is_head(leg)) {
                leg->leg = i == 0 ? LEG_A : LEG_B;
                pair->leg_ids[pair->leg_count++] = leg->id;
            }
        }
    FOR_EACH (channel, result->channels, result->count)
        if (is_head(channel))
            sorted[heads++] = *channel;
    util_sort(sorted, heads, sizeof(*sorted), compare_worst_first);
    for (size_t end = result->count; heads-- > 0;) {
        const struct recorded_channel head = sorted[heads];
        for (size_t i = head.leg_count; i-- > 0;)
            sorted[--end] = *find_channel(result, head.leg_ids[i]);
        sorted[--end] = head;
    }
    for (size_t i = 0; i < result->count; i++)
        result->channels[i] = sorted[i];
    return 0;
}

static bool was_watched(const struct recorded_channel *channel, UNUSED void *context) {
    return channel->watched_ms > 0;
}

static void read_range(struct record_sql *sql, struct record_result *result) {
    result->written_ms = sql_ask(sql, "SELECT until_ms FROM progress", 0, 0, 0);
    read_channels(sql, result);
    if (sql_has_pairs(sql))
        read_pairs(sql, result);
    read_periods(sql, result);
    sort_incidents(result);
    record_result_filter(result, was_watched, NULL);
    if (result->count > 0)
        return;
    result->first_ms = sql_ask(sql, "SELECT min(start_ms) FROM periods WHERE kind = 0", 0, 0, 0);
    result->last_ms =
        sql_ask(sql, "SELECT max(coalesce(start_ms + length_ms, ?1)) FROM periods WHERE kind = 0",
                result->written_ms, 0, 0);
}

int record_read(struct record_result *result, const char *path, struct record_query query,
                struct error *error) {
    CLEANUP(sql_close) struct record_sql sql = {0};
    result->query = query;
    sql_open(&sql, path, path ? SQLITE_OPEN_READONLY : SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    sql_run(&sql, "BEGIN");
    if (sql_identify(&sql) > 0)
        read_range(&sql, result);
    if (sql.failure == 0 && sort_channels(result) < 0)
        return FAIL_MEMORY(error);
    return sql.failure < 0
               ? FAIL(error, sql.failure, "%s%s",
                      sql.failure == RECORD_DAMAGED ? "it is damaged, or is no record: " : "",
                      sql.error.text)
               : 0;
}

static void clear_channel(struct recorded_channel *channel) {
    free(channel->name);
    free(channel->service_name);
    free(channel->strip);
}

void record_result_filter(struct record_result *result,
                          bool (*is_wanted)(const struct recorded_channel *channel, void *context),
                          void *context) {
    size_t kept = 0;
    size_t legs_left = 0;
    bool is_kept = false;
    FOR_EACH (channel, result->channels, result->count) {
        if (legs_left-- == 0) {
            legs_left = channel->leg_count;
            is_kept = false;
            FOR_EACH (member, channel, 1 + legs_left)
                is_kept |= is_wanted(member, context);
        }
        if (is_kept)
            result->channels[kept++] = *channel;
        else
            clear_channel(channel);
    }
    result->count = kept;
}

void record_result_clear(struct record_result *result) {
    FOR_EACH (channel, result->channels, result->count)
        clear_channel(channel);
    free(result->channels);
    free(result->incidents);
    *result = (struct record_result){0};
}

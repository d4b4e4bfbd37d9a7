#include "igmphctl/watch/record/record_store.h"

#define AGE_EVERY_MS 3600000
#define DELETED_AT_ONCE 50000 /* periods of one scale, so that no write takes long */

#define KEY_PARAMETERS "?8, ?1, ?2, ?3, ?4, ?5, ?6, ?7"

enum store_statement {
    FIND_CHANNEL,
    NAME_CHANNEL,
    FIND_PAIR,
    NAME_PAIR,
    REMOVE_PERIOD,
    ADD_PERIOD,
    STATEMENT_COUNT,
};

static const char *const statement_texts[STATEMENT_COUNT] = {
    [FIND_CHANNEL] = "SELECT id FROM channels WHERE (" SQL_CHANNEL_KEY ") = (" KEY_PARAMETERS ")",
    [NAME_CHANNEL] = "INSERT INTO channels VALUES(" KEY_PARAMETERS ", ?9, ?10, ?11)"
                     " ON CONFLICT DO UPDATE SET name = coalesce(?10, name),"
                     " service_name = coalesce(?11, service_name)",
    [FIND_PAIR] = "SELECT id FROM pairs WHERE (" SQL_PAIR_KEY ") = (?1, ?2, ?3, ?4, ?5, ?6)",
    [NAME_PAIR] = "INSERT INTO pairs VALUES(?1, ?2, ?3, ?4, ?5, ?6, ?7, ?10, ?8, ?9)"
                  " ON CONFLICT DO UPDATE SET name = coalesce(?10, name), a_channel = ?8,"
                  " b_channel = ?9",
    [REMOVE_PERIOD] = "DELETE FROM periods WHERE kind = ?1 AND start_ms = ?2 AND channel = ?3"
                      " AND scale IN (SELECT scale FROM scales WHERE kind = ?1)",
    [ADD_PERIOD] = "INSERT OR REPLACE INTO periods VALUES(?1, iif(?5, 0, length(?4)), ?2, ?3,"
                   " iif(?5, NULL, ?4), ?6, nullif(?7, -1), ?8)",
};

/* One transaction. */
struct store_writing {
    struct record_sql *sql;
    struct store_progress progress;
    int64_t last_channel, until_ms;
    sqlite3_stmt *statements[STATEMENT_COUNT];
    sqlite3_stmt *known_time; /* or NULL */
};

static sqlite3_stmt *bind_key(sqlite3_stmt *statement, const struct channel_key *key) {
    int64_t tags[TAG_COUNT];
    for (size_t tag = 0; tag < TAG_COUNT; tag++)
        tags[tag] = link_label_key(&key->link, tag) ? (int64_t)key->link.tags[tag] + 1 : 0;
    SQL_BIND(statement, tags[TAG_FILE_INTERFACE], tags[TAG_IFINDEX], tags[TAG_OUTER_VLAN],
             tags[TAG_VLAN], key->group, key->source, key->port);
    sqlite3_bind_text(statement, 8, key->link.name, -1, SQLITE_STATIC);
    return statement;
}

/* Returns the id of an entry's channel, which it adds or renames as needed. */
static int64_t write_channel(struct store_writing *writing, const struct record_entry *entry) {
    sqlite3_stmt *find = bind_key(writing->statements[FIND_CHANNEL], &entry->key);
    const bool is_known = sql_step(writing->sql, find);
    const int64_t id = is_known ? sqlite3_column_int64(find, 0) : ++writing->last_channel;
    sqlite3_reset(find);
    if (!is_known || entry->name || entry->service_name) {
        sqlite3_stmt *name = bind_key(writing->statements[NAME_CHANNEL], &entry->key);
        sqlite3_bind_int64(name, 9, id);
        sqlite3_bind_text(name, 10, entry->name, -1, SQLITE_STATIC);
        sqlite3_bind_text(name, 11, entry->service_name, -1, SQLITE_STATIC);
        sql_step(writing->sql, name);
    }
    return id;
}

/* Does the same for a pair. Pairs and channels share their ids, and so their periods. */
static int64_t write_pair(struct store_writing *writing, const struct record_entry *entry) {
    const struct channel *a = &entry->pair->key.legs[0];
    const struct channel *b = &entry->pair->key.legs[1];
    sqlite3_stmt *find = SQL_BIND(writing->statements[FIND_PAIR], a->group, a->source, a->port,
                                  b->group, b->source, b->port);
    const bool is_known = sql_step(writing->sql, find);
    const int64_t id = is_known ? sqlite3_column_int64(find, 0) : ++writing->last_channel;
    sqlite3_reset(find);
    if (is_known && entry->kind != PERIOD_WATCHED)
        return id;
    int64_t legs[PAIR_LEGS];
    for (size_t i = 0; i < PAIR_LEGS; i++)
        legs[i] = write_channel(writing, &(struct record_entry){entry->pair->legs[i]});
    sqlite3_stmt *name = SQL_BIND(writing->statements[NAME_PAIR], a->group, a->source, a->port,
                                  b->group, b->source, b->port, id, legs[0], legs[1]);
    sqlite3_bind_text(name, 10, entry->name, -1, SQLITE_STATIC);
    sql_step(writing->sql, name);
    return id;
}

/* Writes one part of an entry, with its share of what was lost. */
static void write_part(struct store_writing *writing, const struct record_entry *entry,
                       int64_t channel, int64_t start_ms, int64_t end_ms) {
    const double share =
        (double)(end_ms - start_ms) / (double)MAX(entry->end_ms - entry->start_ms, 1);
    if (entry->replaces)
        sql_step(writing->sql,
                 SQL_BIND(writing->statements[REMOVE_PERIOD], entry->kind, start_ms, channel));
    sqlite3_stmt *add =
        SQL_BIND(writing->statements[ADD_PERIOD], entry->kind, start_ms, channel, end_ms - start_ms,
                 entry->is_ongoing, entry->is_outage && start_ms == entry->start_ms,
                 entry->lost > 0 ? (int64_t)((double)entry->lost * share + 0.5) : entry->lost);
    sqlite3_bind_text(add, 8, liveness_fault_words(entry->faults).text, -1, SQLITE_TRANSIENT);
    sql_step(writing->sql, add);
}

/* A period that reaches back into deleted time has been cut there, and is found by that start. */
static void write_entry(struct store_writing *writing, struct record_entry entry) {
    const int64_t channel = (entry.pair ? write_pair : write_channel)(writing, &entry);
    int64_t start_ms = entry.start_ms = MAX(entry.start_ms, writing->progress.deleted_ms);
    sqlite3_stmt *known = SQL_BIND(writing->known_time, channel, start_ms, entry.end_ms);
    while (known && sql_step(writing->sql, known)) {
        if (start_ms < sqlite3_column_int64(known, 0))
            write_part(writing, &entry, channel, start_ms, sqlite3_column_int64(known, 0));
        start_ms = MAX(start_ms, sqlite3_column_int64(known, 1));
    }
    if (start_ms < entry.end_ms || entry.is_ongoing)
        write_part(writing, &entry, channel, start_ms, entry.end_ms);
}

/* The time that the record had before this run is copied, since the run adds to that time. */
static void begin_run(struct store_writing *writing, bool skips_known_time) {
    sql_ask(writing->sql,
            "UPDATE OR REPLACE periods SET scale = length(?1 - start_ms), length_ms = ?1 - start_ms"
            " WHERE kind IN (0, 1, 2, 3) AND scale = 0",
            writing->until_ms, 0, 0);
    if (skips_known_time && !writing->progress.has_run)
        sql_run(writing->sql,
                "DELETE FROM known_time; INSERT OR IGNORE INTO known_time"
                " SELECT channel, start_ms, start_ms + length_ms FROM periods WHERE kind = 0");
    writing->progress.has_run = true;
    writing->progress.deleted_ms = 0;
}

static void delete_before(struct store_writing *writing, int64_t time_ms) {
    sql_ask(writing->sql,
            "DELETE FROM periods WHERE " SQL_EVERY_SCALE
            " AND start_ms < ?1 AND start_ms + length_ms <= ?1",
            time_ms, 0, 0);
    sql_ask(writing->sql,
            "UPDATE OR REPLACE periods SET start_ms = ?1, length_ms = start_ms + length_ms - ?1"
            " WHERE " SQL_EVERY_SCALE " AND start_ms < ?1",
            time_ms, 0, 0);
    writing->progress.deleted_ms = time_ms;
}

/* Returns the time before which about so many more periods begin, or the latest time of the run. */
static int64_t time_after(struct store_writing *writing, int64_t count) {
    const int64_t time_ms = sql_ask(
        writing->sql,
        "SELECT min((SELECT start_ms FROM periods WHERE (kind, scale) = (scales.kind, scales.scale)"
        " AND start_ms > ?1 ORDER BY start_ms LIMIT 1 OFFSET ?2)) FROM scales",
        writing->progress.deleted_ms, count, INT64_MAX);
    return MIN(time_ms, writing->until_ms);
}

static int64_t used_bytes(struct record_sql *sql) {
    return sql_ask(sql,
                   "SELECT (page_count - freelist_count) * page_size"
                   " FROM pragma_page_count, pragma_freelist_count, pragma_page_size",
                   0, 0, 0);
}

static void delete_unused_channels(struct record_sql *sql) {
    sql_run(sql,
            "DELETE FROM channels WHERE id NOT IN (SELECT channel FROM periods WHERE kind = 0);"
            "DELETE FROM pairs WHERE id NOT IN (SELECT channel FROM periods WHERE kind = 0)");
}

/* Watches go with their incidents, so deleted time counts as not watched, and never as sound. */
static void keep_limits(struct store_writing *writing, const struct record_limits *limits,
                        int64_t now_ms) {
    struct store_progress *progress = &writing->progress;
    const int64_t oldest_ms = now_ms - limits->keep_ms;
    if (limits->keep_ms > 0 && now_ms >= progress->aged_at_ms + AGE_EVERY_MS &&
        oldest_ms > progress->deleted_ms) {
        const int64_t step_ms = time_after(writing, DELETED_AT_ONCE);
        delete_before(writing, MIN(step_ms, oldest_ms));
        if (step_ms >= oldest_ms) {
            delete_unused_channels(writing->sql);
            progress->aged_at_ms = now_ms;
        }
    }
    while (used_bytes(writing->sql) > limits->bytes) {
        const int64_t step_ms = time_after(writing, MIN(limits->bytes / 1024, DELETED_AT_ONCE));
        if (!limits->may_delete || step_ms <= progress->deleted_ms) {
            writing->sql->failure = FAIL(&writing->sql->error, -EIO,
                                         "it would grow past %jd MiB, which --record-size sets",
                                         (intmax_t)(limits->bytes >> 20));
            return;
        }
        delete_before(writing, step_ms);
        delete_unused_channels(writing->sql);
    }
}

static void begin_writing(struct store_writing *writing, bool skips_known_time) {
    struct record_sql *sql = writing->sql;
    sql_run(sql, "BEGIN IMMEDIATE");
    if (!sql_has_pairs(sql))
        sql_add_pairs(sql);
    writing->last_channel = sql_ask(sql, "SELECT last_channel FROM progress", 0, 0, 0);
    writing->until_ms = sql_ask(sql, "SELECT until_ms FROM progress", 0, 0, 0);
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        writing->statements[i] = sql_prepare(sql, statement_texts[i]);
    if (!skips_known_time)
        return;
    sql_run(sql, "CREATE TEMP TABLE IF NOT EXISTS known_time(channel, start_ms, end_ms,"
                 " PRIMARY KEY(channel, start_ms, end_ms)) WITHOUT ROWID");
    writing->known_time =
        sql_prepare(sql, "SELECT start_ms, end_ms FROM known_time WHERE channel = ?1"
                         " AND end_ms > ?2 AND start_ms < ?3 ORDER BY start_ms");
}

static void write_batches(struct record_store *store, const struct record_batch *first,
                          const struct record_batch *last) {
    struct record_sql *sql = &store->file.sql;
    struct store_writing writing = {sql, store->progress};
    struct record_limits limits = store->limits;
    if (!store->file.path) /* nobody can set its size, so that must do for any number of channels */
        limits.bytes += (int64_t)(last->channel_count * RECORD_CHANNEL_BYTES);
    begin_writing(&writing, store->skips_known_time);
    for (const struct record_batch *batch = first; batch;
         batch = batch == last ? NULL : batch->next) {
        if (batch->begins_run)
            begin_run(&writing, store->skips_known_time);
        if (!writing.progress.has_run) {
            writing.progress.skipped_s += batch->length_s;
            continue;
        }
        FOR_EACH (entry, batch->entries, sql->failure == 0 ? batch->count : 0)
            write_entry(&writing, *entry);
        writing.until_ms = batch->until_ms;
    }
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        sql_finalize(&writing.statements[i]);
    sql_finalize(&writing.known_time);
    sql_ask(sql, "UPDATE progress SET until_ms = ?1, last_channel = ?2", writing.until_ms,
            writing.last_channel, 0);
    if (writing.progress.has_run)
        keep_limits(&writing, &limits, last->unstepped_ms);
    sql_run(sql, "COMMIT");
    store->progress = sql->failure == 0 ? writing.progress : store->progress;
    store->file.has_written |= sql->failure == 0;
}

int record_store_write(struct record_store *store, const struct record_batch *first,
                       const struct record_batch *last, struct error *error) {
    struct record_file *file = &store->file;
    for (int attempt = 0; attempt < 2; attempt++) {
        record_file_open(file);
        if (!file->has_written)
            store->progress = (struct store_progress){.skipped_s = store->progress.skipped_s};
        write_batches(store, first, last);
        if (file->sql.failure == 0 || !record_file_recover(file))
            break;
    }
    *error = file->sql.error;
    return file->sql.failure;
}

#include "igmphctl/watch/record/record_sql.h"

#define APPLICATION_ID 1229409616 /* "IGMP" */
#define BUSY_MS 3000

/* igmphd-record(5) explains the tables. */
static const char schema[] =
    "CREATE TABLE progress(until_ms INTEGER NOT NULL, last_channel INTEGER NOT NULL);"
    "INSERT INTO progress VALUES(0, 0);"
    "CREATE TABLE channels(interface TEXT, file_interface INTEGER, ifindex INTEGER,"
    " outer_vlan INTEGER, vlan INTEGER, group_address INTEGER, source INTEGER, port INTEGER,"
    " id INTEGER NOT NULL, name TEXT, service_name TEXT,"
    " PRIMARY KEY(" SQL_CHANNEL_KEY ")) WITHOUT ROWID;"
    "CREATE TABLE periods(kind INTEGER, scale INTEGER, start_ms INTEGER, channel INTEGER,"
    " length_ms INTEGER, is_outage INTEGER NOT NULL, lost INTEGER, faults TEXT NOT NULL,"
    " PRIMARY KEY(kind, scale, start_ms, channel)) WITHOUT ROWID;"
    "CREATE TABLE scales(kind INTEGER, scale INTEGER, longest_ms INTEGER NOT NULL,"
    " PRIMARY KEY(kind, scale)) WITHOUT ROWID;"
    "WITH RECURSIVE powers(scale, power) AS"
    " (VALUES(0, 1) UNION ALL SELECT scale + 1, power * 10 FROM powers WHERE scale < 16)"
    " INSERT INTO scales SELECT column1, scale, iif(scale = 0, 1 << 60, power)"
    " FROM (VALUES(0), (1), (2)), powers;";

/* Our statements are sound, so one that SQLite refuses as wrong has met a table that is not. */
static bool succeeds(struct record_sql *sql, int result) {
    if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE)
        return true;
    const int cause =
        result == SQLITE_IOERR || result == SQLITE_CANTOPEN ? sqlite3_system_errno(sql->db) : 0;
    sql->failure =
        FAIL(&sql->error,
             result == SQLITE_CORRUPT || result == SQLITE_NOTADB || result == SQLITE_ERROR
                 ? RECORD_DAMAGED
                 : -EIO,
             "%s", cause > 0 ? strerror(cause) : sqlite3_errmsg(sql->db));
    return false;
}

/* Closing must not write, as the file may have been found damaged. */
int sql_open(struct record_sql *sql, const char *path, int flags) {
    sql->failure = 0;
    if (succeeds(sql, sqlite3_open_v2(path ? path : "/record", &sql->db,
                                      flags | SQLITE_OPEN_NOMUTEX, path ? NULL : "memdb"))) {
        sqlite3_db_config(sql->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
        sqlite3_busy_timeout(sql->db, BUSY_MS);
    }
    sql_run(sql, "PRAGMA temp_store = MEMORY; PRAGMA cache_size = 128");
    return sql->failure;
}

int sql_identify(struct record_sql *sql) {
    const int64_t id = sql_ask(sql, "PRAGMA application_id", 0, 0, 0);
    const int64_t version = sql_ask(sql, "PRAGMA user_version", 0, 0, 0);
    if (sql->failure == 0 && id == APPLICATION_ID && version > RECORD_VERSION)
        sql->failure = FAIL(&sql->error, RECORD_NEWER,
                            "it is from a newer igmphctl, with the format %jd and not %d",
                            (intmax_t)version, RECORD_VERSION);
    const bool has_tables = sql_ask(sql, "SELECT count(*) FROM sqlite_schema", 0, 0, 0) > 0;
    if (has_tables && id != APPLICATION_ID)
        sql->failure = FAIL(&sql->error, RECORD_FOREIGN, "it is the database of another program");
    return sql->failure < 0 ? sql->failure : has_tables;
}

void sql_create(struct record_sql *sql) {
    char ending[96];
    snprintf(ending, sizeof(ending), "PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT",
             APPLICATION_ID, RECORD_VERSION);
    sql_run(sql, "BEGIN");
    sql_run(sql, schema);
    sql_run(sql, ending);
}

bool sql_has_pairs(struct record_sql *sql) {
    return sql_ask(sql, "SELECT count(*) FROM sqlite_schema WHERE name = 'pairs'", 0, 0, 0) > 0;
}

void sql_add_pairs(struct record_sql *sql) {
    sql_run(sql, "CREATE TABLE pairs(a_group INTEGER, a_source INTEGER, a_port INTEGER,"
                 " b_group INTEGER, b_source INTEGER, b_port INTEGER, id INTEGER NOT NULL,"
                 " name TEXT, a_channel INTEGER, b_channel INTEGER,"
                 " PRIMARY KEY(" SQL_PAIR_KEY ")) WITHOUT ROWID;"
                 "INSERT INTO scales SELECT 3, scale, longest_ms FROM scales WHERE kind = 0");
}

void sql_run(struct record_sql *sql, const char *statements) {
    if (sql->failure == 0)
        succeeds(sql, sqlite3_exec(sql->db, statements, NULL, NULL, NULL));
}

sqlite3_stmt *sql_prepare(struct record_sql *sql, const char *text) {
    sqlite3_stmt *statement = NULL;
    if (sql->failure == 0)
        succeeds(sql, sqlite3_prepare_v2(sql->db, text, -1, &statement, NULL));
    return statement;
}

sqlite3_stmt *sql_bind(sqlite3_stmt *statement, const int64_t *numbers, size_t count) {
    sqlite3_reset(statement);
    const size_t parameters = (size_t)sqlite3_bind_parameter_count(statement);
    for (size_t i = 0; i < count && i < parameters; i++)
        sqlite3_bind_int64(statement, (int)i + 1, numbers[i]);
    return statement;
}

bool sql_step(struct record_sql *sql, sqlite3_stmt *statement) {
    const int result = sql->failure == 0 ? sqlite3_step(statement) : SQLITE_DONE;
    return succeeds(sql, result) && result == SQLITE_ROW;
}

int64_t sql_ask(struct record_sql *sql, const char *text, int64_t first, int64_t second,
                int64_t otherwise) {
    AUTO_STATEMENT sqlite3_stmt *statement = SQL_BIND(sql_prepare(sql, text), first, second);
    return sql_step(sql, statement) && sqlite3_column_type(statement, 0) != SQLITE_NULL
               ? sqlite3_column_int64(statement, 0)
               : otherwise;
}

void sql_finalize(sqlite3_stmt **statement) {
    sqlite3_finalize(*statement);
    *statement = NULL;
}

void sql_close(struct record_sql *sql) {
    sqlite3_close(sql->db);
    sql->db = NULL;
}

/* The tables of a record, and the calls of SQLite that its writer and its readers share. */
#pragma once

#include "lib/base/error.h"

#include <sqlite3.h>

#define RECORD_VERSION 1
#define RECORD_OF_SERVICE "/var/lib/igmphd-watch/record.db"

/* The failures that say what a file is. Any other is -EIO. */
#define RECORD_DAMAGED (-EBADMSG)
#define RECORD_NEWER (-EPROTONOSUPPORT)
#define RECORD_FOREIGN (-EMEDIUMTYPE)

/* The columns that tell channels apart. A tag is stored plus 1, and as 0 if the link has none. */
#define SQL_CHANNEL_KEY                                                                            \
    "interface, file_interface, ifindex, outer_vlan, vlan, group_address, source, port"

#define SQL_PAIR_KEY "a_group, a_source, a_port, b_group, b_source, b_port"

/* Is true for every period, and lets a further test of start_ms use the key of that table. */
#define SQL_EVERY_SCALE "(kind, scale) IN (SELECT kind, scale FROM scales)"

#define AUTO_STATEMENT CLEANUP(sql_finalize)

/* A connection. After a call has failed, later calls do nothing, and `failure` stays. */
struct record_sql {
    sqlite3 *db;
    int failure;
    struct error error;
};

/* Opens the record at an absolute path or, for NULL, the one in this process's memory. */
int sql_open(struct record_sql *sql, const char *path, int flags);

/* Returns 1 for a record that this version can read, and 0 for a database without any table. */
int sql_identify(struct record_sql *sql);

/* Makes the tables in an empty database. */
void sql_create(struct record_sql *sql);

/* True if a record has the table of pairs, which is optional. */
bool sql_has_pairs(struct record_sql *sql);

/* Adds that table. */
void sql_add_pairs(struct record_sql *sql);

/* Runs statements that take no values. */
void sql_run(struct record_sql *sql, const char *statements);

/* Returns a statement, or NULL. */
sqlite3_stmt *sql_prepare(struct record_sql *sql, const char *text);

/* Starts a statement anew, with these numbers as its first parameters. */
#define SQL_BIND(statement, ...)                                                                   \
    sql_bind(statement, (const int64_t[]){__VA_ARGS__},                                            \
             sizeof((const int64_t[]){__VA_ARGS__}) / sizeof(int64_t))
sqlite3_stmt *sql_bind(sqlite3_stmt *statement, const int64_t *numbers, size_t count);

/* Returns true if the statement has a further row. */
bool sql_step(struct record_sql *sql, sqlite3_stmt *statement);

/* Runs a statement with two parameters at most. Returns its first number, or else `otherwise`. */
int64_t sql_ask(struct record_sql *sql, const char *text, int64_t first, int64_t second,
                int64_t otherwise);

/* Frees *statement, which may be NULL. */
void sql_finalize(sqlite3_stmt **statement);

/* Closes the connection, whose statements must have been freed. It keeps the failure. */
void sql_close(struct record_sql *sql);

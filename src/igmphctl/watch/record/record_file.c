#include "igmphctl/watch/record/record_file.h"

#include "lib/base/text.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define NAMES_TRIED 100U

/* SQLite's own locks are those of fcntl(), which flock() does not disturb. */
static int lock(struct record_file *file, struct error *error) {
    AUTO_CLOSE int fd = open(file->path, O_RDONLY | O_CREAT | O_CLOEXEC | O_NONBLOCK, 0666);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) < 0) {
        const int cause = errno;
        return FAIL(error, -cause, "%s", strerror(cause));
    }
    if (!S_ISREG(status.st_mode))
        return FAIL(error, -EISDIR, "it is not a regular file");
    if (flock(fd, LOCK_EX | LOCK_NB) < 0)
        return errno == EWOULDBLOCK ? FAIL(error, -EBUSY, "another watch is recording there")
                                    : FAIL(error, -EIO, "%s", strerror(errno));
    file->lock_fd = util_take_fd(&fd);
    file->is_checked = file->was_empty = file->has_written = false;
    return 0;
}

int record_file_claim(struct record_file *file, const char *path, struct error *error) {
    if (!(file->path = realpath(path, NULL)) && !(file->path = text_absolute_path(path)))
        return FAIL_MEMORY(error);
    int r = lock(file, error);
    if (r == 0 && sql_open(&file->sql, file->path, SQLITE_OPEN_READONLY) == 0 &&
        sql_identify(&file->sql) == RECORD_FOREIGN)
        r = FAIL(error, RECORD_FOREIGN, "%s", file->sql.error.text);
    sql_close(&file->sql);
    const bool is_mistake = r == -ENOENT || r == -ENOTDIR || r == -EISDIR || r == -ENAMETOOLONG ||
                            r == -EBUSY || r == RECORD_FOREIGN;
    return is_mistake ? -EINVAL : 0;
}

static bool has_moved(const struct record_file *file) {
    struct stat locked, named;
    return fstat(file->lock_fd, &locked) == 0 &&
           (stat(file->path, &named) < 0
                ? errno == ENOENT
                : locked.st_ino != named.st_ino || locked.st_dev != named.st_dev);
}

static void check_for_damage(struct record_sql *sql) {
    if (sql_ask(sql, "SELECT quick_check = 'ok' FROM pragma_quick_check(1)", 0, 0, 1) == 0)
        sql->failure = FAIL(&sql->error, RECORD_DAMAGED, "some of its pages are damaged");
}

void record_file_open(struct record_file *file) {
    struct record_sql *sql = &file->sql;
    if (file->path && has_moved(file)) {
        sql_close(sql);
        util_close(&file->lock_fd);
    }
    sql->failure = file->path && file->lock_fd < 0 && lock(file, &sql->error) < 0 ? -EIO : 0;
    if (sql->db || sql->failure < 0)
        return;
    sql_open(sql, file->path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    const bool is_empty = sql_identify(sql) == 0;
    if (!is_empty && !file->is_checked)
        check_for_damage(sql);
    file->is_checked |= sql->failure == 0;
    if (is_empty) {
        file->was_empty = true;
        sql_run(sql, "PRAGMA auto_vacuum = FULL");
        sql_create(sql);
    }
    sql_run(sql, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                 "PRAGMA journal_size_limit = 4194304");
}

/* The write-ahead log may have the latest entries, so it goes along. */
static int rename_with_log(const char *path, const char *aside) {
    if (renameat2(AT_FDCWD, path, AT_FDCWD, aside, RENAME_NOREPLACE) < 0)
        return -errno;
    static const char *const endings[] = {"-wal", "-shm", "-journal"};
    for (size_t i = 0; i < ARRAY_LENGTH(endings); i++) {
        AUTO_FREE char *from = text_format("%s%s", path, endings[i]);
        AUTO_FREE char *to = text_format("%s%s", aside, endings[i]);
        if (from && to)
            renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE);
    }
    return 0;
}

static bool set_aside(struct record_file *file) {
    struct record_sql *sql = &file->sql;
    char date[32], aside[PATH_MAX + 64];
    strftime(date, sizeof(date), "%Y%m%dT%H%M%SZ",
             gmtime_r(&(time_t){time(NULL)}, &(struct tm){0}));
    int r = -EEXIST;
    for (unsigned i = 0; r == -EEXIST && i < NAMES_TRIED; i++) {
        snprintf(aside, sizeof(aside), "%s.%s-%s%s%.0u", file->path,
                 sql->failure == RECORD_NEWER ? "newer" : "damaged", date, i > 0 ? "-" : "", i);
        r = rename_with_log(file->path, aside);
    }
    if (r < 0) {
        error_append(&sql->error, ", and it cannot be set aside: %s", strerror(-r));
        file->is_checked = file->has_written = false;
        return false;
    }
    error_format(
        &file->note,
        "the record could not be used (%.200s). It was set aside as %.400s, and a new one begun",
        sql->error.text, aside);
    util_close(&file->lock_fd);
    return true;
}

/* A connection that has written is kept, with what it has in memory. Others may be read-only. */
bool record_file_recover(struct record_file *file) {
    struct record_sql *sql = &file->sql;
    const bool is_unusable = file->path && (file->has_written || !file->was_empty) &&
                             (sql->failure == RECORD_DAMAGED || sql->failure == RECORD_NEWER);
    if (is_unusable || !file->has_written)
        sql_close(sql);
    else
        sqlite3_exec(sql->db, "ROLLBACK", NULL, NULL, NULL);
    return is_unusable && set_aside(file);
}

void record_file_close(struct record_file *file) {
    if (file->sql.db && file->path && !has_moved(file))
        sql_run(&file->sql, "PRAGMA wal_checkpoint(TRUNCATE); PRAGMA journal_mode = DELETE");
    sql_close(&file->sql);
    util_close(&file->lock_fd);
    free(file->path);
}

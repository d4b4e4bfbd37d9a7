#include "lib/base/log.h"

#include "lib/base/escape.h"

#include <arpa/inet.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

static const char *const message_ids[] = {
    [LOG_KIND_DAEMON] = "5d0c4b1e8f7a4c35a1b6e2d94f83c701",
    [LOG_KIND_JOIN] = "b7e1a9c2346d4f0e9c58d17a62f4e802",
    [LOG_KIND_LEAVE] = "3f96d2e7c1b84a7d8e20b5c49a1d6f03",
    [LOG_KIND_CONFIG] = "c48a70f5e29b4d61b3f7a0e85c2d9104",
    [LOG_KIND_LINK] = "92b5e3d8a60c47f1ad49c7b13e58f205",
    [LOG_KIND_FILTER] = "e61f8c4a7d3542b98a0e6f2cb597d306",
    [LOG_KIND_STATE] = "7ad39b60f4e1485c92c8e51d0b6a7407",
    [LOG_KIND_DELIVERY] = "18c7f5a2b9d04e63bf1a4d8e73c06508",
    [LOG_KIND_FINDING] = "a053e8b7c6f24198864d9b2f1e7ca609",
    [LOG_KIND_STREAM] = "4be92c17d5a8460f93c1e7a06f2d580a",
    [LOG_KIND_WATCH] = "d27c60a9e4f1438b85b3f9c1a7e0240b",
};

static int max_level = LOG_INFO;
static bool to_journal;

/* The variable is inherited, so it counts only if it still describes the descriptor. */
bool log_is_journal(int fd) {
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char ours[48];
    if (!stream || fstat(fd, &status) < 0)
        return false;
    snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

void log_open(int level) {
    max_level = level;
    to_journal = log_is_journal(STDERR_FILENO);
}

int log_parse_level(const char *name) {
    static const char *const names[] = {"error", "warning", "notice", "info", "debug"};
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++)
        if (strcasecmp(name, names[i]) == 0)
            return LOG_ERR + (int)i;
    return strcasecmp(name, "err") == 0 ? LOG_ERR : -EINVAL;
}

struct journal_entry {
    struct iovec fields[2 * LOG_GROUPS_MAX + 12];
    int count;
    char text[4096];
    size_t used;
};

static PRINTF(2, 3) void add_field(struct journal_entry *entry, const char *format, ...) {
    char *start = entry->text + entry->used;
    const size_t room = sizeof(entry->text) - entry->used;
    va_list arguments;
    va_start(arguments, format);
    const size_t length = (size_t)vsnprintf(start, room, format, arguments);
    va_end(arguments);
    if (length >= room)
        return;
    entry->fields[entry->count++] = (struct iovec){start, length};
    entry->used += length;
}

static int write_journal(int priority, const struct log_fields *fields, const char *message) {
    struct journal_entry entry = {0};
    char name[1024];
    add_field(&entry, "MESSAGE=%s", message);
    add_field(&entry, "PRIORITY=%d", priority);
    add_field(&entry, "MESSAGE_ID=%s", message_ids[fields->kind]);
    if (fields->interface)
        add_field(&entry, "INTERFACE=%s", escape_text(name, sizeof(name), fields->interface));
    for (size_t i = 0; i < MIN(fields->group_count, LOG_GROUPS_MAX); i++)
        add_field(&entry, "GROUP=%s", inet_ntoa((struct in_addr){htonl(fields->groups[i])}));
    for (size_t i = 0; i < MIN(fields->source_count, LOG_GROUPS_MAX); i++)
        add_field(&entry, "SOURCE=%s", inet_ntoa((struct in_addr){htonl(fields->sources[i])}));
    if (fields->port != 0)
        add_field(&entry, "PORT=%u", fields->port);
    if (fields->name)
        add_field(&entry, "NAME=%s", escape_text(name, sizeof(name), fields->name));
    if (fields->state)
        add_field(&entry, "STATE=%s", fields->state);
    if (fields->caller) {
        add_field(&entry, "CALLER_UID=%u", fields->caller->uid);
        add_field(&entry, "CALLER_PID=%d", fields->caller->pid);
    }
    return sd_journal_sendv(entry.fields, entry.count);
}

void log_write(int priority, const struct log_fields *fields, const char *format, ...) {
    if (priority > max_level)
        return;
    char raw[1536];
    FORMAT_ARGUMENTS(raw, sizeof(raw), format);
    const size_t length = strlen(raw);
    if (fields->caller)
        snprintf(raw + length, sizeof(raw) - length, " (uid %u, pid %d)", fields->caller->uid,
                 fields->caller->pid);

    char message[2048];
    escape_text(message, sizeof(message), raw);
    if (to_journal && write_journal(priority, fields, message) >= 0)
        return;
    fprintf(stderr, "igmphd: %s%s\n", priority == LOG_WARNING ? "warning: " : "", message);
}

bool log_limit_spend(struct log_limit *limit, struct log_budget budget, uint64_t now_ms) {
    const uint64_t repaid_ms = MAX(limit->repaid_ms, now_ms) + budget.interval_ms;
    if (repaid_ms > now_ms + budget.burst * budget.interval_ms)
        return false;
    limit->repaid_ms = repaid_ms;
    return true;
}

bool log_limit_allows(struct log_limit *limit, uint64_t now_ms) {
    return log_limit_spend(limit, (struct log_budget){.burst = 10, .interval_ms = 60000}, now_ms);
}

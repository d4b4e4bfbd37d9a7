/* Logging: native journal entries under systemd, plain lines on stderr otherwise. */
#pragma once

#include "lib/base/util.h"

#include <sys/socket.h>
#include <syslog.h>

/* Each kind of entry has a MESSAGE_ID that never changes. igmphd(8) lists them. */
enum log_kind {
    LOG_KIND_DAEMON,
    LOG_KIND_JOIN,
    LOG_KIND_LEAVE,
    LOG_KIND_CONFIG,
    LOG_KIND_LINK,
    LOG_KIND_FILTER,
    LOG_KIND_STATE,
    LOG_KIND_DELIVERY,
    LOG_KIND_FINDING,
    LOG_KIND_STREAM,
    LOG_KIND_WATCH,
};

/* What an entry is about. All but `kind` may be left out. */
struct log_fields {
    enum log_kind kind;
    const char *interface;
    const uint32_t *groups; /* each becomes a GROUP field */
    size_t group_count;
    const struct ucred *caller;
    const uint32_t *sources; /* each becomes a SOURCE field */
    size_t source_count;
    uint16_t port;
    const char *name, *state; /* of a channel */
};

#define LOG_GROUPS_MAX 32
#define LOG_ABOUT(what, name) (&(struct log_fields){.kind = LOG_KIND_##what, .interface = (name)})

/* What has been spent on entries that others can provoke. Zeroed, nothing has. */
struct log_limit {
    uint64_t repaid_ms;
};

/* So many entries at once, and then one in each interval. */
struct log_budget {
    uint64_t burst, interval_ms;
};

/* True if systemd has connected this descriptor to the journal. */
bool log_is_journal(int fd);

/* Chooses between the journal and stderr, and hides entries less urgent than `level`. */
void log_open(int level);

/* Returns the syslog priority with this name, or -EINVAL. */
int log_parse_level(const char *name);

/* Writes one entry, with control characters escaped. */
void log_write(int priority, const struct log_fields *fields, const char *format, ...) PRINTF(3, 4);

/* Spends one entry of a budget. Returns false if there is none left. */
bool log_limit_spend(struct log_limit *limit, struct log_budget budget, uint64_t now_ms);

/* Spends one entry of the usual budget: ten at once, then one a minute. */
bool log_limit_allows(struct log_limit *limit, uint64_t now_ms);

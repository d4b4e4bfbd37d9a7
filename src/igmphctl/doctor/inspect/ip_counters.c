#include "igmphctl/doctor/inspect/ip_counters.h"

#include "lib/base/util.h"
#include "lib/linux/proc_file.h"

/* Each protocol has a line of names and then a line of numbers, which both start with its own. */
struct snmp_parser {
    char names[1024];
    struct ip_counters counters;
};

static uint64_t number_named(const char *names, const char *numbers, const char *name) {
    const char *found = strstr(names, name);
    for (const char *at = names; found && numbers && at <= found; at++)
        if (*at == ' ')
            numbers = strchr(numbers + 1, ' ');
    return found && numbers ? strtoull(numbers, NULL, 10) : 0;
}

static void read_line(void *context, const char *line) {
    struct snmp_parser *parser = context;
    const char *names = parser->names;
    if (strncmp(line, "Ip: ", 4) == 0 && strncmp(names, line, 4) == 0)
        parser->counters.failed_reassemblies = number_named(names, line, " ReasmFails");
    if (strncmp(line, "Udp: ", 5) == 0 && strncmp(names, line, 5) == 0) {
        parser->counters.bad_checksums = number_named(names, line, " InCsumErrors");
        parser->counters.overflows =
            number_named(names, line, " RcvbufErrors") + number_named(names, line, " MemErrors");
    }
    snprintf(parser->names, sizeof(parser->names), "%s", line);
}

struct ip_counters ip_counters_read(void) {
    struct snmp_parser parser = {""};
    proc_file_read("/proc/net/snmp", read_line, &parser);
    return parser.counters;
}

struct ip_counters ip_counters_since(struct ip_counters before) {
    const struct ip_counters now = ip_counters_read();
    return (struct ip_counters){now.overflows - MIN(now.overflows, before.overflows),
                                now.bad_checksums - MIN(now.bad_checksums, before.bad_checksums),
                                now.failed_reassemblies -
                                    MIN(now.failed_reassemblies, before.failed_reassemblies)};
}

/* The remedies that have commands, by what they change. */
#pragma once

#include "igmphctl/doctor/remedies/remedy.h"
#include "lib/base/escape.h"

/* remedy_join.c: adds the streams' groups to an empty set. */
int remedy_collect(const struct same_cause *streams, bool with_sources, struct group_set *set);

/* remedy_join.c: writes a set as items. */
void remedy_write_ranges(FILE *out, const struct group_set *set, const char *separator);

/* remedy_join.c: the daemon's holds. */
int remedy_join(FILE *out, const struct same_cause *streams, bool deliver);
int remedy_deliver(FILE *out, const struct same_cause *streams);
int remedy_join_elsewhere(FILE *out, const struct same_cause *streams);
int remedy_undeliver(FILE *out, const struct same_cause *streams);

/* remedy_sysctl.c: the kernel's settings. */
void remedy_accept_source(FILE *out, const struct same_cause *streams);

/* remedy_sysctl.c: writes the arguments that set one link's value to 0, and leave the others'. */
void remedy_write_unsetting(FILE *out, const struct trace_link *link,
                            const struct link_setting *setting);

/* remedy_firewall.c: the rules. */
int remedy_allow_stream(FILE *out, const struct same_cause *streams, enum stage stage);
int remedy_raise_ttl(FILE *out, const struct same_cause *streams);

/* remedy_firewall.c: returns false, and writes nothing, if no rule is known to be in the way. */
bool remedy_allow_reports(FILE *out, const struct trace_link *link);

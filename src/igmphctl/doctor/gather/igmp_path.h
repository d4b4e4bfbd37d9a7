/*
 * Finds out whether the firewall lets the kernel hear queries and answer them. If it does not, a
 * program's stream flows only until the switch forgets the report of its join.
 */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* Before the watch: listens for queries on each link on which a program depends on them. */
void igmp_path_listen(struct trace *trace);

/* After the daemon has been asked: notes their queriers, and tries their firewalls. */
void igmp_path_examine(struct trace *trace);

/* Finds the sockets that have a stream's port, and what each of them gets. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* Judges each stream's sockets. `before` has them as they were when the watch began. */
int socket_match_streams(struct trace *trace, const struct udp_sockets *before);

/* Looks in containers for the programs of the streams that no socket of ours waits for. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* Sets stream->guest where a port was typed, and none of `own` has it. */
void guests_find(struct trace *trace, const struct udp_sockets *own);

/* Asks the kernel's routing about a stream's senders. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* Marks this host's own flows, and sets the route of each flow that arrives on the stream's own
 * link. */
void routes_ask(struct traced_stream *stream);

/* Sets the route of the stream itself, once its wanted flows are known. */
void routes_conclude(struct traced_stream *stream);

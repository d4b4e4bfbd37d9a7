/* The numbered probes that send writes. */
#pragma once

#include "igmphctl/payload/datagram.h"

#define PROBE_TEXT_MAX 48

/* Writes "igmphctl probe ID NUMBER\n" and returns its length. `id` tells senders apart. */
size_t probe_write(char out[PROBE_TEXT_MAX], uint32_t id, uint32_t number);

/* True if the datagram is a probe. */
bool probe_is(const struct datagram *datagram);

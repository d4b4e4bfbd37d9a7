/* Adds up a stream's flows for each stage, and compares the counts. It asks nobody. */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/*
 * Chooses the wanted flows by their routes, and counts below the card, at it and past the firewall.
 */
void tally_stream(struct stream *stream);

/* For a stream that is silent, finds another link or VLAN on which it arrives. */
void tally_elsewhere(const struct trace *trace, struct stream *stream);

/* Takes two flows for `mix` if they are of two senders at once, and it has no worse pair. */
void tally_mix(struct mix *mix, const struct flow *a, const struct flow *b);

/* True if both flows went on at the same time. */
bool tally_overlap(const struct flow *a, const struct flow *b);

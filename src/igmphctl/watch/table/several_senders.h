/*
 * Finds two senders of MPEG-TS on one group and port. A decoder gets their packets mixed, however
 * sound each stream is. The brief overlap of a failover is no fault.
 */
#pragma once

#include "igmphctl/watch/table/channel_table.h"

#define SOURCE_PORTS_TURN_S 0.4 /* a port that keeps its turn for longer has taken over */

/* Notes the source port of a datagram. A sender that takes a new port each time is just one. */
static inline void several_senders_note_port(struct watched_stream *stream, uint16_t port,
                                             double time_s) {
    struct source_ports *ports = &stream->source_ports;
    if (port == stream->source_port)
        return;
    if (port == ports->before) {
        ports->mixed_s = time_s < ports->switched_s + SOURCE_PORTS_TURN_S ? ports->mixed_s : time_s;
        ports->switched_s = time_s;
    }
    ports->before = stream->source_port;
    stream->source_port = port;
}

/* Looks at all the streams of one port, and gives the fault to them and to their channels. */
void several_senders_find(const struct channel_table *table, const struct watched_group *group,
                          struct watched_stream *const *streams, size_t count);

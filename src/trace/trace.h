/* The streams that one command follows, and their links. */
#pragma once

#include "trace/stream.h"

#define TRACE_STREAMS_MAX 65536U

/* A group that somebody has on a link. */
struct holding {
    struct trace_link *link;
    uint32_t group;
    struct holders holders;
};

struct trace {
    struct links links;
    struct trace_link **used;
    size_t used_count, used_capacity;
    struct holding *holdings;
    size_t holding_count, holding_capacity;
    struct stream *streams;
    size_t count, capacity;
    int sockets_failure; /* an errno if the sockets could not be listed, or 0 */
};

/* Sets up a zeroed trace. */
int trace_open(struct trace *trace);

/* Returns the link with this name or alternative name, which it adds if need be, or NULL. */
struct trace_link *trace_link_named(struct trace *trace, const char *name);

/* Notes who has a group. It takes over the sources, also if it fails. */
int trace_add_holding(struct trace *trace, struct holding holding);

/* Sorts the holdings, and merges those of the daemon with those of the kernel. */
void trace_order_holdings(struct trace *trace);

/* Returns the first of those holdings that is for a group, and gives their number. */
const struct holding *trace_holdings_of(const struct trace *trace, uint32_t group, size_t *count);

/* Adds the stream of a channel on a link. */
int trace_add_stream(struct trace *trace, struct trace_link *link, struct channel channel);

/* Sorts the streams by link, group, source and port. The function below needs that. */
void trace_order_streams(struct trace *trace);

/* Returns the first stream of a group on a link, and gives their number. */
struct stream *trace_find(const struct trace *trace, const struct trace_link *link, uint32_t group,
                          size_t *count);

/* Frees the contents. */
void trace_close(struct trace *trace);

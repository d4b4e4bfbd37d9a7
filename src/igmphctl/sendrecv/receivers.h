/* Ordinary UDP sockets for some channels: one for each group and port. */
#pragma once

#include "igmphctl/doctor/inspect/ip_counters.h"
#include "igmphctl/payload/stream_record.h"
#include "lib/lists/list.h"

#define RECEIVERS_MAX 4096U
#define RECEIVERS_CHANNELS_MAX 65536U
#define RECEIVERS_SENDERS_MAX 32U /* of one group and port; further ones get no figures */

/* The stream from one sender to one receiver. */
struct sender_stream {
    uint32_t source;
    double settled_s;
    struct stream_record record;
};

struct receiver {
    int fd;
    uint32_t group;
    uint16_t port;
    size_t first, end; /* the channels of its group */
    uint32_t drops;    /* of its socket, up to the last datagram read */
    double drops_s;    /* when that was last seen to rise */
    bool has_lagged;   /* so much has waited at once that the buffer may have been full */
    uint32_t overflow, bad_checksums; /* all its drops by their cause, once it is finished */
    struct sender_stream *streams;
    size_t stream_count;
};

/* What has come for one channel. */
struct channel_totals {
    uint64_t datagrams, bytes;
    const struct receiver *by;
};

/* RECEIVERS_INIT makes it empty. */
struct receivers {
    int fd; /* readable while any socket is */
    struct receiver *all;
    size_t count;
    struct channels channels;
    struct channel_totals *received; /* for each channel */
    uint64_t datagrams, bytes, probes;
    struct ip_counters counters; /* at the start */
    const char *interface;
    unsigned index; /* of the interface, when it was last looked up */
};

#define RECEIVERS_INIT                                                                             \
    { .fd = -1 }

/* A datagram of some channel. */
struct received_datagram {
    const struct channel *channel;
    uint32_t source;
    uint16_t source_port;
    struct datagram datagram;
};

/* Returns false if it takes no more datagrams for now. */
typedef bool datagram_handler(void *context, const struct received_datagram *delivered);

/* Binds the sockets for the channels of a list, which all have ports. */
int receivers_open(struct receivers *receivers, const struct list *list, struct error *error);

/* Takes only what arrives on this interface. The name must outlast the receivers. */
int receivers_choose_interface(struct receivers *receivers, const char *interface,
                               struct error *error);

/* Counts and hands over a limited batch of what is waiting. */
void receivers_read(struct receivers *receivers, datagram_handler *handler, void *context);

/* Counts what is missing as lost, and a stopped stream as an outage. Sorts the drops by cause. */
void receivers_finish(struct receivers *receivers);

/* Returns the figures of all senders of a receiver, or of one. Overflow is not counted as loss. */
struct stream_stats receiver_stats(const struct receiver *receiver, uint32_t source);

/* Closes the sockets. */
void receivers_clear(struct receivers *receivers);

/* Ordinary UDP sockets for some channels: one for each group and port. */
#pragma once

#include "groups/channel.h"
#include "lists/list.h"
#include "streams/numbered.h"

#define RECEIVERS_MAX 4096U
#define RECEIVERS_CHANNELS_MAX 65536U

struct receiver {
    int fd;
    uint32_t group;
    uint16_t port;
    size_t first, end;         /* the channels of its group */
    uint32_t overflow;         /* what its buffer dropped, up to the last datagram read */
    struct probe_tally *tally; /* from the first datagram on */
};

/* What has come for one channel. */
struct received {
    uint64_t datagrams, bytes;
    const struct receiver *by;
};

/* RECEIVERS_INIT makes it empty. */
struct receivers {
    int fd; /* readable while any socket is */
    struct receiver *all;
    size_t count;
    struct channels channels;
    struct received *received; /* for each channel */
    uint64_t datagrams, bytes;
    const char *interface;
    unsigned index; /* of that, when last looked up */
};

#define RECEIVERS_INIT                                                                             \
    { .fd = -1 }

/* A datagram of some channel. */
struct datagram {
    const struct channel *channel;
    uint32_t source;
    uint16_t source_port;
    const char *payload;
    size_t size;
};

typedef void datagram_handler(void *context, const struct datagram *datagram);

/* Binds the sockets for the channels of a list, which all have ports. */
int receivers_open(struct receivers *receivers, const struct list *list, struct error *error);

/* Takes only what arrives on this interface. The name must outlast the receivers. */
int receivers_choose_interface(struct receivers *receivers, const char *interface,
                               struct error *error);

/* Counts and hands over what is waiting: a limited batch, and no more than `most` datagrams. */
void receivers_read(struct receivers *receivers, uint64_t most, datagram_handler *handler,
                    void *context);

/* Returns how many of its probes were lost before this host. */
uint64_t receiver_lost(const struct receiver *receiver);

/* Closes the sockets. */
void receivers_clear(struct receivers *receivers);

/* How the engine tells what happens, without knowing who listens. */
#pragma once

#include "groups/group_set.h"
#include "igmp/frame.h"

#include <sys/queue.h>

struct iface;

enum news_kind {
    NEWS_RECEIVED, /* a frame has been judged and acted on */
    NEWS_SENT,     /* reports or leaves have left */
    NEWS_SENT_V3,  /* a report of version 3 has left */
    NEWS_HOLDS,    /* holds were added or released */
    NEWS_LINK,     /* the link has changed in a way that matters */
    NEWS_WOKE,     /* the interface has done all that was due */
    NEWS_GONE,     /* the interface is about to be freed */
    /* These have no interface. */
    NEWS_SETTLED, /* a port has finished its work */
    NEWS_RECONFIGURED,
};

/* All that it points to lasts only until the observer returns. */
struct news {
    enum news_kind kind;
    struct iface *iface;
    union {
        struct {
            enum verdict verdict;
            const struct message *message;
            bool suppressed; /* it stopped a timer of ours */
        } received;
        struct {
            const struct outgoing *messages;
            size_t count;
        } sent;
        struct {
            const uint8_t *bytes; /* from its IGMP header on */
            size_t length;
        } report;
        struct {
            const struct group_set *groups;
            bool joined;
            const char *holder;
        } holds;
        const char *link; /* how it stands, in words */
    };
};

/* `hear` must not join, leave or free anything. */
struct observer {
    void (*hear)(void *context, const struct news *news);
    void *context;
    size_t notes_size; /* bytes that it wants to keep with each interface; zeroed at first */
    size_t notes_offset;
    SLIST_ENTRY(observer) siblings;
};

/* Zeroed, it is empty. */
struct observers {
    SLIST_HEAD(, observer) all;
    size_t notes_size;
};

/* Adds an observer. One that keeps notes must be added before the first interface is made. */
void news_subscribe(struct observers *observers, struct observer *observer);

/* Removes an observer that was added. */
void news_unsubscribe(struct observers *observers, struct observer *observer);

/* Tells every observer. */
void news_tell(const struct observers *observers, const struct news *news);

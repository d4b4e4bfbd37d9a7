/* How the engine tells what happens, without knowing who listens. */
#pragma once

#include "lib/groups/group_set.h"
#include "lib/igmp/frame.h"

#include <sys/queue.h>

struct iface;

enum engine_event_kind {
    EVENT_RECEIVED, /* a frame has been judged and acted on */
    EVENT_SENT,     /* reports or leaves have left */
    EVENT_SENT_V3,  /* a report of version 3 has left */
    EVENT_HOLDS,    /* holds were added or released */
    EVENT_LINK,     /* the link has changed in a way that matters */
    EVENT_WOKE,     /* the interface has done all that was due */
    EVENT_GONE,     /* the interface is about to be freed */
    /* These have no interface. */
    EVENT_SETTLED, /* a managed link has finished its work */
    EVENT_RECONFIGURED,
};

/* All that it points to lasts only until the observer returns. */
struct engine_event {
    enum engine_event_kind kind;
    struct iface *iface;
    union {
        struct {
            enum verdict verdict;
            const struct message *message; /* zeroed if the frame is malformed */
            const uint8_t *igmp;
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

/* `on_event` must not join, leave or free anything. */
struct engine_observer {
    void (*on_event)(void *context, const struct engine_event *event);
    void *context;
    size_t notes_size; /* bytes that it wants to keep with each interface; zeroed at first */
    size_t notes_offset;
    SLIST_ENTRY(engine_observer) siblings;
};

/* Zeroed, it is empty. */
struct engine_observers {
    SLIST_HEAD(, engine_observer) all;
    size_t notes_size;
};

/* Adds an observer. If it keeps notes, it must be added before the first interface is made. */
void events_subscribe(struct engine_observers *observers, struct engine_observer *observer);

/* Removes an observer that was added. */
void events_unsubscribe(struct engine_observers *observers, struct engine_observer *observer);

/* Tells every observer. */
void events_emit(const struct engine_observers *observers, const struct engine_event *event);

/*
 * What we have done to one link: its packet socket, filter entries and kernel memberships.
 *
 * A port follows the link's index, where an interface follows the name. It works in small steps
 * towards what its interface wants, which is nothing once it has none, and then it frees itself.
 * That one rule covers a leave, a rename, the start after a crash and the exit.
 */
#pragma once

#include "net/delivery.h"
#include "net/link.h"

#include <sys/queue.h>

struct daemon;
struct iface;

struct port_filter {
    struct group_set ours;    /* static entries that we made; the state file has the same */
    struct group_set present; /* wanted entries that were seen in the filter, ours or not */
    struct group_set statics; /* all static entries, as read a moment ago */
    uint64_t statics_expire_ms;
    bool open;           /* all multicast is accepted */
    uint32_t overflowed; /* if open for want of room: the limit then, plus one */
    bool unsupported;
    uint64_t due_ms;
};

struct port {
    TAILQ_ENTRY(port) siblings;
    struct daemon *daemon;
    struct iface *iface; /* NULL while it cleans up */
    struct link link;
    int fd; /* -1 if the port only inherited filter entries */
    struct event *readable, *timer;
    struct port_filter filter;

    struct delivery delivery;
    bool delivery_stale; /* what is wanted must be gathered again */
    bool diverted, divert_tried;
    int delivery_failure; /* the errno of the last step, or 0 */
    uint64_t deliver_again_ms, last_release_ms;
};

/* Returns the port of a link, or NULL. */
struct port *port_find(const struct daemon *daemon, int index);

/* Gives an interface the port of a link, with an open packet socket. */
int port_attach(struct iface *iface, const struct link *link);

/* Takes a port from its interface and starts cleaning up. May free it. */
void port_detach(struct port *port);

/* Frees the port of a link that has gone, and with it our filter entries. */
void port_abandon(struct port *port);

/* Frees a port without cleaning up its filter. */
void port_free(struct port *port);

/* Takes over the filter entries that an earlier daemon made on a link. */
int port_inherit(struct daemon *daemon, int index, const struct group_set *entries);

/* Notes that the holds on `groups` have changed. */
void port_holds_changed(struct port *port, const struct group_set *groups, bool only_added);

/* Has the filter compared with the kernel's again. */
void port_verify(struct port *port);

/* Does one step of what is outstanding and sets the timer. May free a detached port. */
void port_run(struct port *port);

/* True while steps are outstanding, other than those that failed and wait for a retry. */
bool port_is_busy(const struct port *port);

/* port_filter.c: brings the filter nearer to what is wanted, and sets filter.due_ms. */
void port_filter_step(struct port *port, uint64_t now_ms);

/* port_filter.c: returns "exact", "allmulti" or "none". Accepts NULL. */
const char *port_filter_mode(const struct port *port);

/* port_delivery.c: gathers which of `groups` are to be delivered. */
void port_delivery_update(struct port *port, const struct group_set *groups);

/* port_delivery.c: does one step, and returns when the next is due. */
uint64_t port_delivery_step(struct port *port, uint64_t now_ms);

/* port_delivery.c: drops all kernel memberships and ends the diversion. */
void port_delivery_end(struct port *port);

/* The methods of io.igmphd.Host, and what each connection holds. */
#pragma once

#include "igmp/group_set.h"
#include "varlink/server.h"

#include <net/if.h>
#include <sys/queue.h>

#define CLIENT_RANGES_MAX (1U << 23) /* staged or held by all connections together */

struct daemon;

/* The client holds of one connection on one interface. */
struct hold {
    char interface[IF_NAMESIZE];
    bool deliver;
    struct group_set groups;
};

struct session {
    struct daemon *daemon;
    struct peer *peer;
    struct hold *holds;
    size_t hold_count, hold_capacity;
    size_t counted_ranges;

    struct group_set groups; /* staged, then those of the call in progress */
    int stage_failure;
    struct error stage_error;

    /* The call that is open. */
    TAILQ_ENTRY(session) siblings;
    enum {
        SESSION_FREE,
        SESSION_WAITING,
        SESSION_MONITORING,
    } role;
    char interface[IF_NAMESIZE]; /* empty for all */
    json_t *reply;
    char list_interface[IF_NAMESIZE]; /* where List goes on */
    uint32_t list_group;
    uint64_t missed_events;
};

/* Returns the server, or NULL. */
struct server *control_new(struct daemon *daemon, int listen_fd);

/* Lets the calls that wait for a port look again. */
void control_wake_waiting(struct daemon *daemon);

/* session.c: starts a call. Reads its groups and, with `filter`, makes none mean all. */
struct session *session_begin(struct peer *peer, const json_t *parameters, struct daemon *daemon,
                              bool filter);

/* session.c: ends the call with a reply, or an error if `result` is one. -EAGAIN asks for "more".
 */
void session_end(struct session *session, int result, json_t *reply, const struct error *error);

/* session.c: releases all that a closed connection held. */
void session_closed(void *context, void *daemon);

/* session.c: refuses more ranges than all connections together may keep. */
int session_count_ranges(struct session *session, struct error *error);

/* The handlers, in session.c, control_change.c, control_list.c, control_status.c and monitor.c. */
method_handler control_stage, control_join, control_leave, control_reload, control_resolve,
    control_list, control_status, control_doctor, control_monitor;

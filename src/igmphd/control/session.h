/* What one connection keeps between and during its calls. */
#pragma once

#include "igmphd/checks/findings.h"
#include "igmphd/engine/reload.h"
#include "igmphd/engine/request.h"
#include "lib/varlink/peer.h"

#define CLIENT_RANGES_MAX (1U << 23) /* staged or held by all connections together */

/* What all sessions share. It is the context of every method's handler. */
struct sessions {
    struct engine *engine;
    const struct checker *checker;
    uint64_t start_ns; /* which tells this daemon's revisions from those of an earlier daemon */
    TAILQ_HEAD(, session) waiting, monitors, scans;
    size_t ranges;   /* staged or held */
    bool keep_holds; /* of connections that close, for the next daemon to find */
};

/* The client holds of one connection on one interface. */
struct hold {
    char interface[IF_NAMESIZE];
    bool deliver;
    struct client_holds groups;
};

/* Whether the interface and the groups of a call narrow down "all". */
enum session_filter {
    FILTER_NONE,
    FILTER_ANY,
    FILTER_STRICT, /* a list that has strings but no groups in them is not "all" */
};

struct session;

/* Answers a call whose groups have been read. */
typedef void session_handler(struct session *session, const json_t *parameters);

struct session {
    struct sessions *sessions;
    struct engine *engine;
    struct peer *peer; /* NULL once the connection has closed */
    struct ucred caller;
    struct hold *holds;
    size_t hold_count, hold_capacity;
    size_t counted_ranges;
    bool is_scan; /* its holds only look for streams */
    TAILQ_ENTRY(session) other_scans;

    struct group_set groups; /* staged, then those of the call in progress */
    struct group_set scope;  /* of a List or Monitor: those groups, whatever their sources */
    bool has_list;           /* something was given as groups, even if it names none */
    int stage_failure;
    struct error stage_error;

    /* The call that is open. */
    TAILQ_ENTRY(session) siblings;
    enum {
        SESSION_FREE,
        SESSION_WORKING, /* its job is with the engine */
        SESSION_WAITING,
        SESSION_MONITORING,
    } role;
    char interface[IF_NAMESIZE]; /* empty for all */
    enum session_filter filter;
    session_handler *handler;
    json_t *parameters; /* a copy, while the groups are being sorted */
    struct background sorting;
    union {
        struct job job;
        struct transaction transaction;
        struct reload reload;
    };
    uint64_t groups_named; /* with 224.0.0.1, which a join passes over */
    json_t *reply;
    char list_interface[IF_NAMESIZE]; /* where List goes on */
    uint32_t list_group;
    struct scan list_scan; /* or ListJoins */
    uint64_t missed_events;
};

/* Adds a call's groups to those that wait for the next call that takes groups, and replies. */
void session_stage(struct peer *peer, const json_t *parameters, void *sessions);

/* Starts a call and reads its groups. Unless that fails, `handler` goes on, at once or later. */
void session_begin(struct peer *peer, const json_t *parameters, struct sessions *sessions,
                   enum session_filter filter, session_handler *handler);

/* Ends the call with a reply, or an error if `result` is one. -EAGAIN asks for "more". */
void session_end(struct session *session, int result, json_t *reply, const struct error *error);

/* Fills in a transaction for the groups of the call: with `hold` for client holds, else runtime. */
void session_prepare(struct session *session, struct hold *hold, bool deliver);

/* Marks all client holds of the connection as those of a scan. */
void session_mark_as_scan(struct session *session);

/* Counts the holds that scans have on a group or a pair. */
unsigned sessions_count_scans(const struct sessions *sessions, const char *interface,
                              uint32_t source, uint32_t group);

/* Leaves the call open for the job that has been filled in, which the caller then starts. */
void session_work(struct session *session, void (*done)(struct job *job));

/* Returns the session whose job is done, or NULL if nobody is left to reply to. */
struct session *session_of_job(struct job *job);

/* Releases all that a closed connection held. */
void session_closed(void *context, void *sessions);

/*
 * The sessions of a stream of numbered datagrams. A session is the series of numbers from one start
 * of a sender. Sessions that follow each other are restarts, and sessions that overlap are several
 * senders on one host. Nothing is ever counted as lost between two sessions.
 */
#pragma once

#include "igmphctl/payload/datagram.h"
#include "igmphctl/payload/jitter.h"
#include "igmphctl/payload/ts_check.h"

#define SESSIONS_MAX 8U

struct sender_session {
    uint32_t id;
    bool is_trusted;          /* its kind says so; until then its figures are not shown */
    bool is_possible_restart; /* it repeats numbers of an older session */
    bool is_judged;           /* it is known whether it was a restart */
    bool follows_another;
    uint64_t first_turn, last_turn; /* the places of two datagrams among all of the stream */
    double first_s, last_s;         /* the times of its first and of its highest datagram */
    uint64_t datagrams, consecutive;
    uint64_t marked, overdue; /* its highest number at `marked_s`, and at the mark before */
    double marked_s;
    uint64_t reorder_reach; /* in an excerpt: by how many numbers a datagram has been late */
    struct sequence sequence;
    uint32_t timestamp;              /* the RTP timestamp of the highest number */
    int64_t ticks;                   /* by which that has advanced */
    double timestamp_s;              /* when it came */
    uint64_t first_sent_ns, sent_ns; /* by a feed's own clock: its first and its latest datagram */
    struct jitter jitter;
    struct ts_check ts;
};

/* Zeroed, it has none. */
struct sender_sessions {
    struct sender_session *all; /* the oldest first */
    size_t count;
    uint64_t turn;
    struct stream_stats ended; /* of sessions that are gone, and the restarts */
};

/* Says whether a datagram can belong to a session, and with which number. */
typedef bool session_placer(const struct sender_session *session, const void *context,
                            uint64_t *number);

/*
 * Gives a datagram to the session with its id whose next number is nearest, or else starts one with
 * its number. Returns that session, with `numbering` completed and *arrival set; or NULL if too
 * many sessions are going on.
 */
struct sender_session *sessions_count(struct sender_sessions *sessions, struct numbering *numbering,
                                      session_placer *place, const void *context,
                                      const struct datagram *datagram, enum arrival *arrival);

/* Ends a session whose sender has certainly started again. */
void sessions_end(struct sender_sessions *sessions, size_t index);

/* Returns how many numbers a session has had for each second, or 0 if that is not known yet. */
double session_rate(const struct sender_session *session);

/* Returns how long a session waits for a missing datagram. */
double session_reorder_timeout_s(const struct sender_session *session);

/* These serve in a struct payload_kind whose state is a struct sender_sessions. */
void sessions_settle(void *state, double now_s);
bool sessions_report(const void *state, struct stream_stats *stats);
void sessions_clear(void *state);

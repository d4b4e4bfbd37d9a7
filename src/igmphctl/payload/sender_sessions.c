#include "igmphctl/payload/sender_sessions.h"

#define REORDER_TIMEOUT_MIN_S 1.0
#define REORDER_TIMEOUT_MAX_S 5.0
#define REORDER_TIMEOUT_DATAGRAMS 3
#define RESTART_REACH 100
#define IDLE_TURNS 64 /* after which a session has ended, however little time has passed */

static uint64_t steps_of(const struct sender_session *session) {
    return MAX(session->sequence.highest, session->sequence.lowest) - session->sequence.lowest;
}

double session_rate(const struct sender_session *session) {
    return session->last_s > session->first_s
               ? (double)steps_of(session) / (session->last_s - session->first_s)
               : 0;
}

double session_reorder_timeout_s(const struct sender_session *session) {
    const double rate = session_rate(session);
    return rate > 0 ? MIN(MAX(REORDER_TIMEOUT_DATAGRAMS / rate, REORDER_TIMEOUT_MIN_S),
                          REORDER_TIMEOUT_MAX_S)
                    : REORDER_TIMEOUT_MIN_S;
}

static struct stream_stats stats_of(const struct sender_session *session) {
    struct stream_stats stats = {.has_numbers = true,
                                 .lost = session->sequence.lost,
                                 .duplicates = session->sequence.duplicates,
                                 .reordered = session->sequence.reordered,
                                 .uncertain = session->sequence.uncertain,
                                 .max_jitter_s = session->jitter.max_s};
    if (session->ts.is_evident) {
        stats.kind = "rtp-ts";
        ts_check_report(&session->ts, &stats);
    }
    return stats;
}

static void settle_holes(struct sender_session *session, uint64_t last) {
    const uint64_t within_reach = MIN(last, session->sequence.highest - session->reorder_reach - 1);
    /* After a heartbeat, the highest number itself may be a hole. */
    sequence_settle(&session->sequence, session->reorder_reach > 0 ? within_reach : last);
    continuity_settle(&session->ts.continuity, within_reach, true);
}

static void remove_session(struct sender_sessions *sessions, size_t index) {
    sequence_clear(&sessions->all[index].sequence);
    ts_check_clear(&sessions->all[index].ts);
    ARRAY_REMOVE(sessions->all, sessions->count, index);
}

static void end_session(struct sender_sessions *sessions, size_t index) {
    settle_holes(&sessions->all[index], UINT64_MAX);
    const struct stream_stats stats = stats_of(&sessions->all[index]);
    if (sessions->all[index].is_trusted)
        stats_add(&sessions->ended, &stats);
    remove_session(sessions, index);
}

/* The session that follows is counted as a restart once it is judged, and so must this one be. */
void sessions_end(struct sender_sessions *sessions, size_t index) {
    sessions->ended.restarts +=
        !sessions->all[index].is_judged && sessions->all[index].follows_another;
    end_session(sessions, index);
}

/* True if an older session went on for most of this one's life. */
static bool overlaps_older(const struct sender_sessions *sessions,
                           const struct sender_session *session) {
    const uint64_t middle = session->first_turn + (session->last_turn - session->first_turn) / 2;
    for (const struct sender_session *older = sessions->all; older < session; older++)
        if (older->is_trusted && older->last_turn > middle)
            return true;
    return false;
}

/* A restart ends the older sessions of its id, so that their numbers are not taken for its. */
static void judge_sessions(struct sender_sessions *sessions, double now_s) {
    for (size_t i = 0; i < sessions->count; i++) {
        struct sender_session *session = &sessions->all[i];
        if (session->is_judged || !session->is_trusted ||
            now_s < session->first_s + REORDER_TIMEOUT_MIN_S)
            continue;
        session->is_judged = true;
        session->is_possible_restart = false;
        if (!session->follows_another || overlaps_older(sessions, session))
            continue;
        sessions->ended.restarts++;
        const uint32_t id = session->id;
        for (size_t older = i; older-- > 0;)
            if (sessions->all[older].id == id) {
                end_session(sessions, older);
                i--;
            }
    }
}

static bool make_room(struct sender_sessions *sessions, double now_s) {
    judge_sessions(sessions,
                   sessions->count == SESSIONS_MAX ? now_s + REORDER_TIMEOUT_MIN_S : now_s);
    if (sessions->count < SESSIONS_MAX) {
        struct sender_session *all = reallocarray(sessions->all, sessions->count + 1, sizeof(*all));
        sessions->all = all ? all : sessions->all;
        return all;
    }
    size_t idlest = 0;
    for (size_t i = 1; i < sessions->count; i++)
        idlest = sessions->all[i].last_turn < sessions->all[idlest].last_turn ? i : idlest;
    const struct sender_session *session = &sessions->all[idlest];
    if (sessions->turn - session->last_turn < IDLE_TURNS &&
        now_s - session->last_s < session_reorder_timeout_s(session))
        return false;
    end_session(sessions, idlest);
    return true;
}

static bool has_had(const struct sender_session *session, uint64_t number) {
    const uint16_t behind = (uint16_t)(session->sequence.highest - number);
    return behind < SEQUENCE_WINDOW && behind <= steps_of(session);
}

static struct sender_session *start_session(struct sender_sessions *sessions, uint32_t id,
                                            uint64_t number, double now_s) {
    if (!make_room(sessions, now_s))
        return NULL;
    struct sender_session *session = &sessions->all[sessions->count++];
    *session = (struct sender_session){id,
                                       .follows_another = sessions->ended.has_numbers,
                                       .first_turn = sessions->turn,
                                       .first_s = now_s,
                                       .marked_s = now_s,
                                       .sequence = sequence_start(number)};
    for (const struct sender_session *older = sessions->all; older < session; older++) {
        session->follows_another |= older->is_trusted;
        session->is_possible_restart |=
            older->is_trusted && older->id == id && has_had(older, number);
    }
    return session;
}

static void absorb(struct sender_session *session, const struct sequence *repeats) {
    struct sequence *own = &session->sequence;
    const uint64_t last = own->highest - (uint16_t)(own->highest - repeats->highest);
    for (uint64_t back = 0; back <= MIN(repeats->highest - repeats->lowest, SEQUENCE_WINDOW - 1);
         back++)
        if (sequence_holes(repeats, repeats->highest - back, repeats->highest - back) == 0)
            sequence_count(own, last - back, 1, false);
    own->duplicates += repeats->duplicates;
}

/* The session goes on, so what seemed a new start on its old numbers was only late or repeated. */
static void absorb_false_restarts(struct sender_sessions *sessions,
                                  struct sender_session *session) {
    for (size_t i = sessions->count - 1; &sessions->all[i] > session; i--)
        if (sessions->all[i].is_possible_restart && sessions->all[i].id == session->id) {
            absorb(session, &sessions->all[i].sequence);
            remove_session(sessions, i);
        }
}

/* The rate is low after a long pause, so the numbers that have come since the mark count too. */
static void move_mark(struct sender_session *session, double now_s) {
    if (now_s < session->marked_s + REORDER_TIMEOUT_MIN_S ||
        (session->sequence.highest - MAX(session->marked, session->sequence.lowest - 1) <=
             REORDER_TIMEOUT_DATAGRAMS &&
         now_s < session->marked_s + session_reorder_timeout_s(session)))
        return;
    session->overdue = session->marked;
    session->marked = session->sequence.highest;
    session->marked_s = now_s;
}

/* A possible restart may be just a few repeats, so it is the last choice for a far number. */
static uint64_t distance_to(const struct sender_session *session, uint64_t number) {
    const uint64_t next = session->sequence.highest + 1;
    const uint64_t distance = MAX(number, next) - MIN(number, next);
    return session->is_possible_restart && !session->is_trusted && distance > RESTART_REACH
               ? distance + UINT64_MAX / 2
               : distance;
}

static struct sender_session *find_session(struct sender_sessions *sessions, uint32_t id,
                                           session_placer *place, const void *context,
                                           uint64_t *number) {
    struct sender_session *best = NULL;
    uint64_t least = UINT64_MAX;
    for (size_t i = sessions->count; least > 0 && i-- > 0;) {
        struct sender_session *session = &sessions->all[i];
        uint64_t placed;
        util_prefetch(session, sizeof(*session));
        continuity_prefetch(&session->ts.continuity);
        if (session->id != id || !place(session, context, &placed) ||
            distance_to(session, placed) >= least)
            continue;
        least = distance_to(session, placed);
        best = session;
        *number = placed;
    }
    return best;
}

/* Where datagrams are reordered, a hole at an end of an excerpt may have come just outside it. */
static void excuse_ends(struct sender_session *session, uint64_t late) {
    struct sequence *sequence = &session->sequence;
    session->reorder_reach = MAX(session->reorder_reach, sequence->highest - late);
    sequence->settled = MAX(sequence->settled, sequence->lowest + session->reorder_reach);
    continuity_settle(&session->ts.continuity, sequence->lowest + session->reorder_reach, false);
}

struct sender_session *sessions_count(struct sender_sessions *sessions, struct numbering *numbering,
                                      session_placer *place, const void *context,
                                      const struct datagram *datagram, enum arrival *arrival) {
    const uint32_t id = numbering->id;
    uint64_t *number = &numbering->number;
    sessions->turn++;
    struct sender_session *session = find_session(sessions, id, place, context, number);
    if (!session && !(session = start_session(sessions, id, *number, datagram->time_s)))
        return NULL;
    move_mark(session, datagram->time_s);
    if (*number + numbering->count > session->sequence.highest + 1 || session->datagrams == 0) {
        absorb_false_restarts(sessions, session);
        session->last_turn = sessions->turn;
        session->last_s = datagram->time_s;
    }
    const uint64_t highest = session->sequence.highest;
    *arrival =
        sequence_count(&session->sequence, *number, numbering->count, datagram->follows_drops);
    if (*arrival == ARRIVAL_AHEAD && !datagram->follows_drops)
        loss_times_note_missing(datagram, *number - highest - 1);
    if (*arrival == ARRIVAL_LATE && *number > session->sequence.settled)
        loss_times_note_late(datagram, numbering->count);
    if (*arrival == ARRIVAL_LATE && datagram->is_of_excerpt && *number >= session->sequence.lowest)
        excuse_ends(session, *number);
    session->consecutive += *arrival == ARRIVAL_NEXT && session->datagrams > 0;
    session->datagrams++;
    numbering->session_s = session->first_s;
    if (datagram->listener)
        datagram->listener->hear(datagram->listener->context, numbering, datagram->time_s);
    return session;
}

void sessions_settle(void *state, double now_s) {
    struct sender_sessions *sessions = state;
    judge_sessions(sessions, now_s);
    FOR_EACH (session, sessions->all, sessions->count) {
        const bool has_stopped = now_s >= session->last_s + session_reorder_timeout_s(session);
        if (!has_stopped)
            move_mark(session, now_s);
        settle_holes(session, has_stopped ? UINT64_MAX : session->overdue);
    }
}

bool sessions_report(const void *state, struct stream_stats *stats) {
    const struct sender_sessions *sessions = state;
    const struct sender_session *latest = NULL;
    *stats = sessions->ended;
    FOR_EACH (session, sessions->all, sessions->count) {
        if (!session->is_trusted || session->is_possible_restart)
            continue;
        const struct stream_stats own = stats_of(session);
        stats_add(stats, &own);
        latest = latest && latest->last_turn > session->last_turn ? latest : session;
    }
    stats->has_jitter = latest && latest->jitter.clock_rate != 0;
    stats->jitter_s = latest ? latest->jitter.now_s : 0;
    return stats->has_numbers;
}

void sessions_clear(void *state) {
    struct sender_sessions *sessions = state;
    while (sessions->count > 0)
        remove_session(sessions, sessions->count - 1);
    free(sessions->all);
}

#include "igmphctl/payload/sender_sessions.h"

#define PATIENCE_MIN_S 1.0
#define PATIENCE_MAX_S 5.0
#define PATIENCE_DATAGRAMS 3
#define RIVAL_REACH 100
#define IDLE_TURNS 64 /* after which a run has ended, however little time has passed */

static uint64_t steps_of(const struct run *run) {
    return run->sequence.highest - run->sequence.lowest;
}

double run_rate(const struct run *run) {
    return run->last_s > run->first_s ? (double)steps_of(run) / (run->last_s - run->first_s) : 0;
}

double run_patience_s(const struct run *run) {
    const double rate = run_rate(run);
    return rate > 0 ? MIN(MAX(PATIENCE_DATAGRAMS / rate, PATIENCE_MIN_S), PATIENCE_MAX_S)
                    : PATIENCE_MIN_S;
}

static struct figures figures_of(const struct run *run) {
    struct figures figures = {.has_numbers = true,
                              .lost = run->sequence.lost,
                              .duplicates = run->sequence.duplicates,
                              .reordered = run->sequence.reordered,
                              .uncertain = run->sequence.uncertain,
                              .max_jitter_s = run->jitter.max_s};
    if (run->carries_ts) {
        figures.kind = "rtp-ts";
        continuity_report(&run->continuity, &figures);
    }
    return figures;
}

static void settle_holes(struct run *run, uint64_t last) {
    sequence_settle(&run->sequence, last);
    continuity_settle(&run->continuity, last);
}

static void remove_run(struct runs *runs, size_t index) {
    sequence_clear(&runs->all[index].sequence);
    continuity_clear(&runs->all[index].continuity);
    memmove(runs->all + index, runs->all + index + 1, (--runs->count - index) * sizeof(*runs->all));
}

static void end_run(struct runs *runs, size_t index) {
    settle_holes(&runs->all[index], UINT64_MAX);
    const struct figures figures = figures_of(&runs->all[index]);
    if (runs->all[index].is_trusted)
        figures_add(&runs->ended, &figures);
    remove_run(runs, index);
}

/* True if an older run went on for most of this one's life. */
static bool has_company(const struct runs *runs, const struct run *run) {
    const uint64_t middle = run->first_turn + (run->last_turn - run->first_turn) / 2;
    for (const struct run *older = runs->all; older < run; older++)
        if (older->is_trusted && older->last_turn > middle)
            return true;
    return false;
}

/* A restart ends the older runs of its id, so that their numbers cannot be mistaken for its own. */
static void judge_runs(struct runs *runs, double now_s) {
    for (size_t i = 0; i < runs->count; i++) {
        struct run *run = &runs->all[i];
        if (run->is_judged || !run->is_trusted || now_s < run->first_s + PATIENCE_MIN_S)
            continue;
        run->is_judged = true;
        run->is_rival = false;
        if (!run->follows_another || has_company(runs, run))
            continue;
        runs->ended.restarts++;
        const uint32_t id = run->id;
        for (size_t older = i; older-- > 0;)
            if (runs->all[older].id == id) {
                end_run(runs, older);
                i--;
            }
    }
}

static bool make_room(struct runs *runs, double now_s) {
    judge_runs(runs, runs->count == RUNS_MAX ? now_s + PATIENCE_MIN_S : now_s);
    if (runs->count < RUNS_MAX) {
        struct run *all = reallocarray(runs->all, runs->count + 1, sizeof(*all));
        runs->all = all ? all : runs->all;
        return all;
    }
    size_t idlest = 0;
    for (size_t i = 1; i < runs->count; i++)
        idlest = runs->all[i].last_turn < runs->all[idlest].last_turn ? i : idlest;
    const struct run *run = &runs->all[idlest];
    if (runs->turn - run->last_turn < IDLE_TURNS && now_s - run->last_s < run_patience_s(run))
        return false;
    end_run(runs, idlest);
    return true;
}

static bool has_had(const struct run *run, uint64_t number) {
    const uint16_t behind = (uint16_t)(run->sequence.highest - number);
    return behind < SEQUENCE_WINDOW && behind <= steps_of(run);
}

static struct run *start_run(struct runs *runs, uint32_t id, uint64_t number, double now_s) {
    if (!make_room(runs, now_s))
        return NULL;
    struct run *run = &runs->all[runs->count++];
    *run = (struct run){id,
                        .follows_another = runs->ended.has_numbers,
                        .first_turn = runs->turn,
                        .first_s = now_s,
                        .marked_s = now_s,
                        .sequence = sequence_start(number)};
    for (const struct run *older = runs->all; older < run; older++) {
        run->follows_another |= older->is_trusted;
        run->is_rival |= older->is_trusted && older->id == id && has_had(older, number);
    }
    return run;
}

static void absorb(struct run *run, const struct sequence *rival) {
    struct sequence *own = &run->sequence;
    const uint64_t last = own->highest - (uint16_t)(own->highest - rival->highest);
    for (uint64_t back = 0; back <= MIN(rival->highest - rival->lowest, SEQUENCE_WINDOW - 1);
         back++)
        if (sequence_holes(rival, rival->highest - back, rival->highest - back) == 0)
            sequence_count(own, last - back, false);
    own->duplicates += rival->duplicates;
}

/* The run goes on, so what seemed a new start on its old numbers was only late or repeated. */
static void absorb_rivals(struct runs *runs, struct run *run) {
    for (size_t i = runs->count - 1; &runs->all[i] > run; i--)
        if (runs->all[i].is_rival && runs->all[i].id == run->id) {
            absorb(run, &runs->all[i].sequence);
            remove_run(runs, i);
        }
}

static void move_mark(struct run *run, double now_s) {
    if (now_s < run->marked_s + PATIENCE_MIN_S || now_s < run->marked_s + run_patience_s(run))
        return;
    run->overdue = run->marked;
    run->marked = run->sequence.highest;
    run->marked_s = now_s;
}

/* A young rival may be nothing but a few repeats, so it is the last choice for a far number. */
static uint64_t distance_to(const struct run *run, uint64_t number) {
    const uint64_t next = run->sequence.highest + 1;
    const uint64_t distance = MAX(number, next) - MIN(number, next);
    return run->is_rival && !run->is_trusted && distance > RIVAL_REACH ? distance + UINT64_MAX / 2
                                                                       : distance;
}

static struct run *find_run(struct runs *runs, uint32_t id, run_placer *place, const void *context,
                            uint64_t *number) {
    struct run *best = NULL;
    uint64_t least = UINT64_MAX;
    for (size_t i = runs->count; least > 0 && i-- > 0;) {
        struct run *run = &runs->all[i];
        uint64_t placed;
        util_prefetch(run, sizeof(*run));
        continuity_prefetch(&run->continuity);
        if (run->id != id || !place(run, context, &placed) || distance_to(run, placed) >= least)
            continue;
        least = distance_to(run, placed);
        best = run;
        *number = placed;
    }
    return best;
}

struct run *runs_count(struct runs *runs, uint32_t id, run_placer *place, const void *context,
                       const struct datagram *datagram, uint64_t *number, enum arrival *arrival) {
    runs->turn++;
    struct run *run = find_run(runs, id, place, context, number);
    if (!run && !(run = start_run(runs, id, *number, datagram->time_s)))
        return NULL;
    move_mark(run, datagram->time_s);
    if (*number > run->sequence.highest) {
        absorb_rivals(runs, run);
        run->last_turn = runs->turn;
        run->last_s = datagram->time_s;
    }
    *arrival = sequence_count(&run->sequence, *number, datagram->follows_drops);
    run->consecutive += *arrival == ARRIVAL_NEXT && run->datagrams > 0;
    run->datagrams++;
    return run;
}

void runs_settle(void *state, double now_s) {
    struct runs *runs = state;
    judge_runs(runs, now_s);
    for (size_t i = 0; i < runs->count; i++) {
        struct run *run = &runs->all[i];
        move_mark(run, now_s);
        settle_holes(run, now_s >= run->last_s + run_patience_s(run) ? UINT64_MAX : run->overdue);
    }
}

bool runs_report(const void *state, struct figures *figures) {
    const struct runs *runs = state;
    const struct run *latest = NULL;
    *figures = runs->ended;
    for (size_t i = 0; i < runs->count; i++) {
        const struct run *run = &runs->all[i];
        if (!run->is_trusted || run->is_rival)
            continue;
        const struct figures own = figures_of(run);
        figures_add(figures, &own);
        latest = latest && latest->last_turn > run->last_turn ? latest : run;
    }
    figures->has_jitter = latest && latest->jitter.clock_rate != 0;
    figures->jitter_s = latest ? latest->jitter.now_s : 0;
    return figures->has_numbers;
}

void runs_clear(void *state) {
    struct runs *runs = state;
    while (runs->count > 0)
        remove_run(runs, runs->count - 1);
    free(runs->all);
}

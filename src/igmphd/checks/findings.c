#include "igmphd/checks/findings.h"

#include "lib/base/clock.h"

#define RETRY_MS 60000

/* What the doctor keeps with each interface. */
struct check_history {
    struct iface *iface;
    struct sightings seen;
    uint64_t logged; /* one bit for each check whose finding stands in the journal */
    struct log_limit log_limit;
    struct task task;
    uint64_t review_ms; /* what the task is set for, or 0 */
};

static int run_checks(const struct facts *facts, bool only_warnings, finding_handler *handler,
                      void *context) {
    struct finding finding;
    int r = 0;
    for (const struct check *check = checks; r >= 0 && check->id; check++)
        if ((check->warns || !only_warnings) && check_applies(check, facts, NULL) &&
            check_applies(check, facts, &finding))
            r = handler(facts->name ? facts->name : "", &finding, context);
    return r;
}

int checker_examine(const struct checker *checker, struct iface *iface, finding_handler *handler,
                    void *context) {
    const struct check_history *history = iface_notes(iface, &checker->observer);
    const struct facts facts = facts_gather(iface, &history->seen);
    return run_checks(&facts, false, handler, context);
}

int checker_warn(const struct checker *checker, struct iface *iface, const struct group_set *groups,
                 finding_handler *handler, void *context) {
    const struct check_history *history = iface_notes(iface, &checker->observer);
    struct facts facts = facts_at_hand(iface, &history->seen);
    facts_note_join(&facts, groups);
    return run_checks(&facts, true, handler, context);
}

int checker_examine_daemon(const struct engine *engine, const char *interface,
                           finding_handler *handler, void *context) {
    const char *error = engine->config_error.text;
    struct facts facts = {.config_error = error[0] ? error : NULL,
                          .parking_failure = engine->manager.parking_failure,
                          .unparked = engine->manager.pool.parked.waiting};
    for (size_t i = 0; i < engine->iface_count; i++)
        if (!interface || strcmp(interface, engine->ifaces[i]->name) == 0)
            facts.members += engine->ifaces[i]->host.members;
    return run_checks(&facts, false, handler, context);
}

static void log_change(const struct check *check, const struct facts *facts) {
    struct finding finding;
    if (check_applies(check, facts, &finding))
        log_write(LOG_WARNING, LOG_ABOUT(FINDING, facts->name), "%s: %s [%s]. %s. %s.", facts->name,
                  finding.summary, check->id, finding.evidence, finding.remedy);
    else
        log_write(LOG_NOTICE, LOG_ABOUT(FINDING, facts->name), "%s: no longer the case: %s",
                  facts->name, check->id);
}

/* Logs the serious findings that have come or gone. Returns when time alone may bring one. */
static uint64_t review(struct check_history *history) {
    const struct facts facts = facts_at_hand(history->iface, &history->seen);
    const bool up = facts.link == LINK_STATE_UP;
    uint64_t next_ms = up ? checks_querier_overdue_ms(&facts) : NEVER_MS;
    next_ms = next_ms > facts.now_ms ? next_ms : NEVER_MS;
    for (size_t i = 0; checks[i].id; i++) {
        const bool logged = history->logged >> i & 1;
        /* A finding does not end just because the link is down, which has its own entry. */
        if (checks[i].weight != CHECK_SERIOUS || (checks[i].needs_link && !up) ||
            check_applies(&checks[i], &facts, NULL) == logged)
            continue;
        if (log_limit_allows(&history->log_limit, facts.now_ms)) {
            history->logged ^= 1ULL << i;
            log_change(&checks[i], &facts);
        } else {
            next_ms = MIN(next_ms, facts.now_ms + RETRY_MS);
        }
    }
    return next_ms;
}

static void review_and_schedule(struct check_history *history) {
    const uint64_t review_ms = review(history);
    if (review_ms != history->review_ms) {
        history->review_ms = review_ms;
        task_schedule(&history->task, review_ms);
    }
}

static void review_on_time(struct check_history *history) {
    history->review_ms = 0;
    host_advance(&history->iface->host, clock_now_ms());
    review_and_schedule(history);
}

TASK_CALLBACK(on_time, review_on_time)

static void on_event(void *context, const struct engine_event *event) {
    const struct checker *checker = context;
    struct iface *iface = event->iface;
    if (!iface)
        return;
    struct check_history *history = iface_notes(iface, &checker->observer);
    if (event->kind == EVENT_RECEIVED) {
        facts_note_frame(&history->seen, &iface->host, event->received.verdict,
                         event->received.message);
    } else if (event->kind == EVENT_HOLDS) {
        facts_note_size(&history->seen, iface);
    } else if (event->kind == EVENT_WOKE) {
        facts_note_size(&history->seen, iface);
        if (!history->iface)
            task_init(&history->task, &iface->engine->tasks, on_time, history);
        history->iface = iface;
        review_and_schedule(history);
    } else if (event->kind == EVENT_GONE) {
        task_clear(&history->task);
    }
}

void checker_init(struct checker *checker, struct engine_observers *observers) {
    checker->observer =
        (struct engine_observer){on_event, checker, .notes_size = sizeof(struct check_history)};
    events_subscribe(observers, &checker->observer);
}

#include "igmphd/checks/findings.h"

#include "lib/base/timer.h"

#define RETRY_MS 60000

/* What the doctor keeps with each interface. */
struct chart {
    struct iface *iface;
    struct sightings seen;
    uint64_t logged; /* one bit for each check whose finding stands in the journal */
    struct log_limit log_limit;
    struct event *timer;
    uint64_t review_ms; /* what the timer is set for, or 0 */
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

int doctor_examine(const struct doctor *doctor, struct iface *iface, finding_handler *handler,
                   void *context) {
    const struct chart *chart = iface_notes(iface, &doctor->observer);
    const struct facts facts = facts_gather(iface, &chart->seen);
    return run_checks(&facts, false, handler, context);
}

int doctor_warn(const struct doctor *doctor, struct iface *iface, const struct group_set *groups,
                finding_handler *handler, void *context) {
    const struct chart *chart = iface_notes(iface, &doctor->observer);
    struct facts facts = facts_at_hand(iface, &chart->seen);
    facts_note_join(&facts, groups);
    return run_checks(&facts, true, handler, context);
}

int doctor_examine_daemon(const struct engine *engine, const char *interface,
                          finding_handler *handler, void *context) {
    const char *error = engine->config_error.text;
    struct facts facts = {.config_error = error[0] ? error : NULL,
                          .parking_failure = engine->ports.parking_failure,
                          .unparked = engine->ports.pool.parked.waiting};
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
static uint64_t review(struct chart *chart) {
    const struct facts facts = facts_at_hand(chart->iface, &chart->seen);
    const bool up = facts.link == LINK_STATE_UP;
    uint64_t next_ms = up ? checks_querier_overdue_ms(&facts) : NEVER_MS;
    next_ms = next_ms > facts.now_ms ? next_ms : NEVER_MS;
    for (size_t i = 0; checks[i].id; i++) {
        const bool logged = chart->logged >> i & 1;
        /* A finding does not end just because the link is down, which has its own entry. */
        if (checks[i].weight != CHECK_SERIOUS || (checks[i].needs_link && !up) ||
            check_applies(&checks[i], &facts, NULL) == logged)
            continue;
        if (log_limit_allows(&chart->log_limit, facts.now_ms)) {
            chart->logged ^= 1ULL << i;
            log_change(&checks[i], &facts);
        } else {
            next_ms = MIN(next_ms, facts.now_ms + RETRY_MS);
        }
    }
    return next_ms;
}

static void review_and_set_timer(struct chart *chart) {
    const uint64_t review_ms = review(chart);
    if (chart->timer && review_ms != chart->review_ms) {
        chart->review_ms = review_ms;
        timer_set(chart->timer, review_ms);
    }
}

static void review_on_time(struct chart *chart) {
    chart->review_ms = 0;
    host_advance(&chart->iface->host, clock_now_ms());
    review_and_set_timer(chart);
}

EVENT_CALLBACK(on_timer, review_on_time)

static void on_event(void *context, const struct engine_event *event) {
    const struct doctor *doctor = context;
    struct iface *iface = event->iface;
    if (!iface)
        return;
    struct chart *chart = iface_notes(iface, &doctor->observer);
    if (event->kind == EVENT_RECEIVED) {
        facts_note_frame(&chart->seen, &iface->host, event->received.verdict,
                         event->received.message);
    } else if (event->kind == EVENT_HOLDS) {
        facts_note_size(&chart->seen, iface);
    } else if (event->kind == EVENT_WOKE) {
        facts_note_size(&chart->seen, iface);
        chart->iface = iface;
        if (!chart->timer) /* for want of memory, the next wake-up tries again */
            chart->timer = evtimer_new(iface->engine->base, on_timer, chart);
        review_and_set_timer(chart);
    } else if (event->kind == EVENT_GONE) {
        timer_free(&chart->timer);
    }
}

void doctor_init(struct doctor *doctor, struct observers *observers) {
    doctor->observer = (struct observer){on_event, doctor, .notes_size = sizeof(struct chart)};
    events_subscribe(observers, &doctor->observer);
}

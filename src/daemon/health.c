#include "daemon/health.h"

#include "daemon/health_checks.h"

#define RETRY_MS 60000

void health_note_frame(struct iface *iface, enum verdict verdict, const struct message *message) {
    struct health *health = &iface->health;
    const struct host *host = &iface->host;
    if (verdict == VERDICT_BAD_CHECKSUM || verdict == VERDICT_BAD_IP_CHECKSUM)
        health->bad_checksum_ms = host->now_ms;
    if (message->type != IGMP_QUERY)
        return;
    const uint32_t group = rules_queried_group(message);
    if (group == 0 ? host->members == 0 : !host_is_member(host, group))
        return;
    const bool tolerable =
        rules_judge_query(rules_of(PROTOCOL_V1_TOLERANT), message) == VERDICT_QUERY;
    if (verdict == VERDICT_QUERY_DESTINATION && tolerable)
        health->ignored_query = (struct sighting){host->now_ms, *message};
    else if (verdict == VERDICT_QUERY && message->max_response_ms < REPORT_DELAY_MAX_MS)
        health->hurried_query = (struct sighting){host->now_ms, *message};
}

static bool applies(const struct check *check, struct iface *iface, struct finding *finding) {
    if (finding)
        *finding = (struct finding){.id = check->id, .is_note = check->weight == CHECK_NOTE};
    return (!check->needs_link || iface->host.online) && check->run(iface, finding);
}

int health_examine(struct iface *iface, finding_handler *handler, void *context) {
    struct finding finding;
    int r = 0;
    for (const struct check *check = health_checks; r >= 0 && check->id; check++)
        if (applies(check, iface, &finding))
            r = handler(iface, &finding, context);
    return r;
}

static void log_change(const struct check *check, struct iface *iface) {
    struct finding finding;
    if (applies(check, iface, &finding))
        log_write(LOG_WARNING, LOG_ABOUT(FINDING, iface->name), "%s: %s [%s]. %s. %s.", iface->name,
                  finding.summary, check->id, finding.evidence, finding.remedy);
    else
        log_write(LOG_NOTICE, LOG_ABOUT(FINDING, iface->name), "%s: no longer the case: %s",
                  iface->name, check->id);
}

uint64_t health_review(struct iface *iface) {
    struct health *health = &iface->health;
    const uint64_t now_ms = iface->host.now_ms;
    if (!iface->host.online) /* which the link's own entry has said */
        return NEVER_MS;
    uint64_t next_ms = health_querier_overdue_ms(iface);
    next_ms = next_ms > now_ms ? next_ms : NEVER_MS;
    for (size_t i = 0; health_checks[i].id; i++) {
        const struct check *check = &health_checks[i];
        const bool logged = health->logged >> i & 1;
        if (check->weight != CHECK_SERIOUS || applies(check, iface, NULL) == logged)
            continue;
        if (log_limit_allows(&health->log_limit, now_ms)) {
            health->logged ^= 1U << i;
            log_change(check, iface);
        } else {
            next_ms = MIN(next_ms, now_ms + RETRY_MS);
        }
    }
    return next_ms;
}

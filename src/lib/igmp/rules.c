#include "lib/igmp/rules.h"

/* RFC 1112, and so the base of every row below. */
#define V1_REPORTS .report_type = IGMP_V1_REPORT
#define FIXED_WINDOW .window_min_ms = REPORT_DELAY_MAX_MS, .window_max_ms = REPORT_DELAY_MAX_MS
/* How RFC 2236 section 3 answers queries. */
#define V2_QUERIES(max_ms)                                                                         \
    .group_queries = true, .restarts_timers = true, .window_min_ms = 100, .window_max_ms = (max_ms)

/* RFC 2236 section 4: version 1 reports and no leaves, until that querier has gone. */
static const struct rules v2_under_v1_querier = {"v2", V1_REPORTS, V2_QUERIES(25500),
                                                 .destinations = QUERY_TO_US};

/* RFC 9776 section 7.2.1 */
static const struct rules v3_under_v1_querier = {"v3", V1_REPORTS, V2_QUERIES(25500),
                                                 .destinations = QUERY_TO_INTERFACE};
static const struct rules v3_under_v2_querier = {"v3", .report_type = IGMP_V2_REPORT,
                                                 V2_QUERIES(25500), .sends_leaves = true,
                                                 .destinations = QUERY_TO_INTERFACE};

static const struct rules protocols[PROTOCOL_COUNT] = {
    [PROTOCOL_V1] = {"v1", V1_REPORTS, FIXED_WINDOW},
    [PROTOCOL_RFC1054] = {"rfc1054", V1_REPORTS, FIXED_WINDOW, .destinations = QUERY_TO_ANY,
                          .group_as_source = true},
    [PROTOCOL_V1_TOLERANT] = {"v1-tolerant", V1_REPORTS, V2_QUERIES(REPORT_DELAY_MAX_MS),
                              .destinations = QUERY_TO_US},
    [PROTOCOL_V2] = {"v2", .report_type = IGMP_V2_REPORT, V2_QUERIES(25500), .sends_leaves = true,
                     .hears_v2 = true, .sums_whole = true, .destinations = QUERY_TO_US,
                     .under_v1_querier = &v2_under_v1_querier},
    [PROTOCOL_V3] = {"v3", .report_type = IGMP_V3_REPORT, V2_QUERIES(3174400), .sends_leaves = true,
                     .hears_v2 = true, .sums_whole = true, .destinations = QUERY_TO_INTERFACE,
                     .under_v1_querier = &v3_under_v1_querier,
                     .under_v2_querier = &v3_under_v2_querier},
};

const struct rules *rules_of(enum protocol protocol) {
    return &protocols[protocol];
}

uint32_t rules_queried_group(const struct message *query) {
    return query->version == 1 ? 0 : query->group;
}

uint32_t rules_window_ms(const struct rules *rules, uint32_t max_response_ms) {
    return MIN(MAX(max_response_ms, rules->window_min_ms), rules->window_max_ms);
}

static bool is_addressed_to_us(const struct rules *rules, const struct message *query,
                               struct own_addresses own) {
    const uint32_t to = query->destination;
    const bool to_its_group = address_is_multicast(to) && to == rules_queried_group(query);
    if (to == GROUP_ALL_HOSTS || rules->destinations == QUERY_TO_ANY)
        return true;
    if (rules->destinations == QUERY_TO_INTERFACE) /* RFC 9776 section 4.1.12 */
        return to_its_group || own.has(own.context, to);
    return rules->destinations == QUERY_TO_US && (to_its_group || !address_is_multicast(to));
}

enum verdict rules_judge_query(const struct rules *rules, const struct message *query,
                               struct own_addresses own) {
    const uint32_t group = rules_queried_group(query);
    if (!is_addressed_to_us(rules, query, own))
        return VERDICT_QUERY_DESTINATION;
    if (rules->group_queries && group != 0 && !address_is_multicast(group))
        return VERDICT_QUERY_GROUP;
    if (rules->report_type != IGMP_V3_REPORT)
        return VERDICT_QUERY;
    /* RFC 9776 sections 7.1 and 4.1.8 */
    if (query->version == 3 ? !query->sources : query->length > IGMP_SIZE)
        return VERDICT_TOO_SHORT;
    if (group == 0 && query->source_count > 0)
        return VERDICT_QUERY_GROUP;
    return VERDICT_QUERY;
}

static enum verdict judge_report(const struct message *report, struct arrival arrival) {
    if (report->destination != report->group || !address_is_multicast(report->group))
        return VERDICT_REPORT_MISMATCH;
    /* No router heard it, so it must not silence us (CVE-2002-2185). */
    return arrival.unicast ? VERDICT_UNICAST_REPORT : VERDICT_REPORT;
}

enum verdict rules_judge(const struct rules *rules, const uint8_t *packet, size_t length,
                         struct arrival arrival, struct own_addresses own,
                         struct message *message) {
    enum verdict fault;
    *message = (struct message){0};
    if (arrival.for_other_host)
        return VERDICT_OTHER_HOST;
    if (!frame_parse(packet, length, message, &fault))
        return fault;
    if (rules->sums_whole && !message->summed_whole) /* RFC 2236 2.5, RFC 9776 4.1.2 */
        return VERDICT_BAD_CHECKSUM;
    if (address_is_multicast(message->source) && !rules->group_as_source)
        return VERDICT_GROUP_SOURCE; /* RFC 1112 section 7.2 */
    /* We send no queries, so one from our own address is a local querier's, and counts. */
    if (message->type == IGMP_QUERY)
        return rules_judge_query(rules, message, own);
    if (arrival.from_us || (own.source != 0 && message->source == own.source))
        return VERDICT_OWN_FRAME;
    if (message->type == IGMP_V1_REPORT || (message->type == IGMP_V2_REPORT && rules->hears_v2))
        return judge_report(message, arrival);
    return VERDICT_OTHER_TYPE;
}

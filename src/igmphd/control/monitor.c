#include "igmphd/control/monitor.h"

#include "igmphd/control/describe.h"
#include "igmphd/engine/interfaces/ifaces.h"
#include "lib/base/clock.h"
#include "lib/base/wire.h"

#define DETAIL_SIZE 512
#define MEMBERS_SHOWN 256 /* at the start; List has the rest */

/* `group` is 0, and `source` NULL, where there is none. */
struct monitor_line {
    const char *name;
    const struct iface *iface;
    uint32_t group;
    uint64_t count;
    const uint32_t *source;
    const uint32_t *sources; /* of the streams that it is about */
    size_t source_count;
};

static json_t *describe(const struct monitor_line *line, const char *detail) {
    return json_pack(
        "{sf ss so so so so so so}", "time", clock_wall_s(), "event", line->name, "interface",
        message_text(line->iface ? line->iface->name : NULL), "group",
        line->group ? json_string(address_format(line->group).text) : json_null(), "count",
        line->count ? json_integer((json_int_t)line->count) : json_null(), "source",
        line->source ? json_string(address_format(*line->source).text) : json_null(), "detail",
        message_text(detail), "sources", describe_sources(line->sources, line->source_count));
}

static PRINTF(3, 4) void append(json_t *events, const struct monitor_line *line, const char *format,
                                ...) {
    char detail[DETAIL_SIZE];
    FORMAT_ARGUMENTS(detail, sizeof(detail), format);
    json_array_append_new(events, describe(line, detail));
}

static void send_events(const struct session *session, json_t *events) {
    peer_reply_more(session->peer, json_pack("{so}", "events", events));
}

/* Once events are being missed, all are, until the reader has been told how many. */
static PRINTF(3, 4) void emit(struct session *session, const struct monitor_line *line,
                              const char *format, ...) {
    if (session->missed_events > 0 || !peer_has_room(session->peer)) {
        session->missed_events++;
        return;
    }
    char detail[DETAIL_SIZE];
    FORMAT_ARGUMENTS(detail, sizeof(detail), format);
    send_events(session, json_pack("[o]", describe(line, detail)));
}

static bool wants(const struct session *session, const struct iface *iface, uint32_t group) {
    return (!session->interface[0] || strcmp(session->interface, iface->name) == 0) &&
           (group == 0 || group_set_contains(&session->scope, group));
}

/* Those past GROUP_SOURCES_MAX, which only a jumbo frame can have, are left out. */
static size_t read_sources(uint32_t sources[GROUP_SOURCES_MAX], const uint8_t *bytes,
                           size_t count) {
    const size_t kept = bytes ? MIN(count, GROUP_SOURCES_MAX) : 0;
    for (size_t i = 0; i < kept; i++)
        sources[i] = wire_get32(bytes + 4 * i);
    return kept;
}

static void on_query(struct session *session, const struct engine_event *event) {
    const struct message *query = event->received.message;
    const uint32_t group = rules_queried_group(query);
    uint32_t sources[GROUP_SOURCES_MAX];
    if (wants(session, event->iface, group))
        emit(session,
             &(struct monitor_line){"query", event->iface, group, 0, &query->source, sources,
                                    read_sources(sources, query->sources, query->source_count)},
             "v%u %s query from %s, answer within %.1f s%s", query->version,
             group ? "group" : "general", address_format(query->source).text,
             query->max_response_ms / 1000.0,
             event->received.verdict == VERDICT_QUERY ? ""
                                                      : " (ignored: not valid in this Protocol=)");
}

static bool is_leave(const struct group_record *record) {
    return record->kind == BLOCK_OLD_SOURCES ||
           (record->kind == CHANGE_TO_INCLUDE && record->source_count == 0);
}

static const char *record_words(const struct group_record *record) {
    static const char *const words[] = {
        "record of an unknown kind",
        [MODE_IS_INCLUDE] = "answer",
        [MODE_IS_EXCLUDE] = "answer for any source",
        [CHANGE_TO_INCLUDE] = "change to these sources only",
        [CHANGE_TO_EXCLUDE] = "join for any source",
        [ALLOW_NEW_SOURCES] = "join",
    };
    if (is_leave(record))
        return "leave";
    if (!record->sources)
        return "report";
    if (records_excludes(record) && record->source_count > 0)
        return record->kind == MODE_IS_EXCLUDE ? "answer for all but these sources"
                                               : "join for all but these sources";
    return words[record->kind < ARRAY_LENGTH(words) ? record->kind : 0];
}

/* Returns false if the message has no records. */
static bool on_records_heard(struct session *session, const struct engine_event *event) {
    const struct message *message = event->received.message;
    const enum verdict verdict = event->received.verdict;
    const bool suppressed = event->received.suppressed;
    const bool valid = verdict == VERDICT_REPORT || verdict == VERDICT_OTHER_TYPE;
    const int version = frame_report_version(message->type);
    struct record_reader reader = records_of(event->received.igmp, message->length);
    uint32_t sources[GROUP_SOURCES_MAX];
    bool any = false;
    for (struct group_record record; records_next(&reader, &record); any = true) {
        const char *name = is_leave(&record) ? "leave-heard" : suppressed ? "suppressed" : "report";
        if (wants(session, event->iface, record.group))
            emit(session,
                 &(struct monitor_line){name, event->iface, record.group, 0, &message->source,
                                        sources,
                                        read_sources(sources, record.sources, record.source_count)},
                 "v%d %s from %s%s%s%s", version, record_words(&record),
                 address_format(message->source).text, suppressed ? " stands in for ours" : "",
                 valid ? "" : "; ignored: ", valid ? "" : frame_verdict_name(verdict));
    }
    return any;
}

static void on_received(struct session *session, const struct engine_event *event) {
    const struct message *message = event->received.message;
    const enum verdict verdict = event->received.verdict;
    struct monitor_line line = {"other", event->iface};
    if (verdict == VERDICT_OTHER_HOST) /* it is another link's, such as a VLAN's on this one */
        return;
    if (message->length == 0 || verdict == VERDICT_BAD_CHECKSUM) {
        emit(session, &line, "a malformed packet; ignored: %s", frame_verdict_name(verdict));
    } else if (message->type == IGMP_QUERY) {
        on_query(session, event);
    } else if (!on_records_heard(session, event)) {
        line.source = &message->source;
        emit(session, &line, "IGMP of type 0x%02x from %s", message->type,
             address_format(message->source).text);
    }
}

static void on_sent(struct session *session, const struct iface *iface,
                    const struct outgoing *sent) {
    const bool leave = sent->type == IGMP_V2_LEAVE;
    if (wants(session, iface, sent->group))
        emit(session,
             &(struct monitor_line){leave ? "leave-sent" : "report", iface, sent->group, 0,
                                    &iface->source},
             "sent a v%d %s", frame_report_version(sent->type), leave ? "leave" : "report");
}

static void on_sent_v3(struct session *session, const struct engine_event *event) {
    struct group_record record;
    uint32_t sources[GROUP_SOURCES_MAX];
    struct record_reader reader = records_of(event->report.bytes, event->report.length);
    while (records_next(&reader, &record)) {
        if (wants(session, event->iface, record.group))
            emit(session,
                 &(struct monitor_line){is_leave(&record) ? "leave-sent" : "report", event->iface,
                                        record.group, 0, &event->iface->source, sources,
                                        read_sources(sources, record.sources, record.source_count)},
                 "sent a v3 %s", record_words(&record));
    }
}

static void emit_overlaps(struct session *session, struct monitor_line line,
                          struct group_range range, const char *holder) {
    const struct group_set *filter = &session->scope;
    line.sources = &range.source;
    line.source_count = address_is_source(range.source);
    for (size_t i = group_set_seek(filter, range.first);
         i < filter->count && filter->ranges[i].first <= range.last; i++) {
        line.group = MAX(range.first, filter->ranges[i].first);
        line.count = MIN(range.last, filter->ranges[i].last) - line.group + 1;
        emit(session, &line, "%s", holder);
    }
}

static void on_holds(struct session *session, const struct engine_event *event) {
    const struct monitor_line line = {.name = event->holds.joined ? "join" : "leave",
                                      .iface = event->iface};
    for (size_t i = 0; i < event->holds.groups->count; i++)
        emit_overlaps(session, line, event->holds.groups->ranges[i], event->holds.holder);
}

void monitor_on_event(struct session *session, const struct engine_event *event) {
    if (!event->iface || !wants(session, event->iface, 0))
        return;
    if (event->kind == EVENT_RECEIVED)
        on_received(session, event);
    for (size_t i = 0; event->kind == EVENT_SENT && i < event->sent.count; i++)
        on_sent(session, event->iface, &event->sent.messages[i]);
    if (event->kind == EVENT_SENT_V3)
        on_sent_v3(session, event);
    if (event->kind == EVENT_HOLDS)
        on_holds(session, event);
    if (event->kind == EVENT_LINK)
        emit(session, &(struct monitor_line){.name = "link", .iface = event->iface}, "%s",
             event->link);
}

struct opening {
    json_t *events;
    struct iface *iface;
    size_t members;
};

static enum table_step show_member(struct table_entry *entry, void *context) {
    struct opening *opening = context;
    if (opening->members == MEMBERS_SHOWN)
        return TABLE_STOP;
    if (member_is_joined(entry->value)) {
        uint32_t sources[MEMBER_SOURCES_ROOM];
        const size_t count = holds_sources(&opening->iface->host, entry, sources);
        opening->members = MIN(opening->members + 1 + count / 16, MEMBERS_SHOWN);
        append(
            opening->events,
            &(struct monitor_line){"member", opening->iface, entry->key, 0, NULL, sources, count},
            "%s", describe_state(opening->iface, entry));
    }
    return TABLE_NEXT;
}

static json_t *current_state(const struct session *session) {
    struct opening opening = {.events = json_array()};
    for (size_t i = 0; i < session->engine->iface_count; i++) {
        struct iface *iface = session->engine->ifaces[i];
        const struct querier *querier = querier_current(&iface->host.queriers);
        const size_t groups = iface->host.members + 1;
        if (!wants(session, iface, 0))
            continue;
        append(opening.events, &(struct monitor_line){"state", iface, 0, groups, NULL},
               "%s%s; %zu group%s; %s; querier %s", iface_describe_link(iface).text,
               iface->state == LINK_STATE_UP ? "" : ", so no IGMP is heard", groups,
               util_plural(groups), iface->host.rules->name,
               querier ? address_format(querier->address).text : "not heard");
        opening.iface = iface;
        table_visit(&iface->host.table, &session->scope, show_member, &opening);
    }
    if (session->engine->iface_count == 0)
        append(opening.events, &(struct monitor_line){.name = "state"},
               "no interface is active, so no IGMP is heard; name an interface to listen on it");
    return opening.events;
}

static void on_room(struct peer *peer, UNUSED void *context) {
    struct session *session = *peer_session(peer);
    const uint64_t missed = session->missed_events;
    session->missed_events = 0;
    if (missed > 0)
        emit(session, &(struct monitor_line){.name = "missed", .count = missed},
             "%ju event%s missed, because this reader was too slow", (uintmax_t)missed,
             util_plural(missed));
    if (peer_has_hung_up(peer) || !peer_wants_more(peer))
        session_end(session, 0, json_pack("{s[]}", "events"), NULL);
}

static void start_monitoring(struct session *session, UNUSED const json_t *parameters) {
    struct error error;
    int r = peer_wants_more(session->peer) ? peer_pin(session->peer, &error) : -EAGAIN;
    if (r == 0)
        r = ifaces_add_monitor(session->engine, session->interface, &error);
    if (r < 0) {
        session_end(session, r, NULL, &error);
        return;
    }
    session->role = SESSION_MONITORING;
    TAILQ_INSERT_TAIL(&session->sessions->monitors, session, siblings);
    peer_defer(session->peer, on_room);
    send_events(session, current_state(session));
}

void control_monitor(struct peer *peer, const json_t *parameters, void *context) {
    session_begin(peer, parameters, context, FILTER_ANY, start_monitoring);
}

#include "igmphctl/watch/report_print.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/writer.h"
#include "igmphctl/watch/table_report.h"

static json_t *describe_channel(const struct recorded_channel *channel) {
    const struct channel_key *key = &channel->key;
    json_t *fields = channel_text_describe(
        link_label_name(&key->link),
        (struct channel){key->group, key->source, key->port, .name = channel->name});
    table_report_add_tags(fields, &key->link);
    json_object_set_new(fields, "service_name", message_text(channel->service_name));
    if (channel->leg != LEG_NONE)
        json_object_set_new(fields, "leg", json_string(leg_name(channel->leg)));
    return fields;
}

static json_t *describe_pair(const struct recorded_channel *pair) {
    json_t *legs = json_array();
    FOR_EACH (leg, pair + 1, pair->leg_count)
        json_array_append_new(legs, describe_channel(leg));
    return json_pack("{so so}", "name", message_text(pair->name), "legs", legs);
}

static void write_list(struct json_writer *json, const struct record_result *result,
                       bool of_pairs) {
    json_write_open(json, of_pairs ? "pairs" : "channels", '[');
    FOR_EACH (channel, result->channels, result->count) {
        if (channel->is_pair != of_pairs)
            continue;
        json_t *fields = of_pairs ? describe_pair(channel) : describe_channel(channel);
        json_object_update_new(fields, record_output_figures(channel));
        json_write_open_with(json, fields);
        if (result->query.with_incidents) {
            json_write_open(json, "incidents", '[');
            FOR_EACH (incident, channel->incidents, channel->incident_count)
                json_write_value(json, NULL,
                                 record_output_incident(recorded_part(result, *incident)));
            json_write_close(json, ']');
        }
        json_write_close(json, '}');
    }
    json_write_close(json, ']');
}

int report_print_json(const struct record_result *result) {
    const bool has_end = result->query.until_ms < INT64_MAX;
    struct json_writer json = {stdout};
    json_write_open_with(
        &json, json_pack("{sf so}", "since", (double)result->query.since_ms / 1000, "until",
                         has_end ? json_real((double)result->query.until_ms / 1000) : json_null()));
    write_list(&json, result, false);
    write_list(&json, result, true);
    return json_write_end(&json, '}');
}

/* A time that is not nothing is shown as a second at least. */
static void write_duration(struct table_writer *table, int64_t ms) {
    const int64_t s = MAX((ms + 500) / 1000, ms > 0);
    table_format_cell(table, "%jd:%02d:%02d", (intmax_t)(s / 3600), (int)(s / 60 % 60),
                      (int)(s % 60));
}

static void write_address(struct table_writer *table, const struct recorded_channel *channel) {
    const struct link_text link = link_label_text(&channel->key.link, '=');
    struct error address;
    error_format(&address, "%s%s", leg_indent(channel->leg), record_output_address(channel).text);
    table_write_cell(table, address.text);
    table_write_cell(table, recorded_title(channel));
    table_write_cell(table, link.text[0] ? link.text : NULL);
}

/* The availability is rounded down, so that only a channel without a fault has 100%. */
static void write_channel(struct table_writer *table, const struct recorded_channel *channel) {
    const int thousandths = (int)(recorded_availability(channel) * 100000 + 1e-7);
    write_address(table, channel);
    write_duration(table, channel->watched_ms);
    write_duration(table, channel->silent_ms);
    write_duration(table, channel->damaged_ms);
    if (channel->is_pair)
        write_duration(table, channel->unprotected_ms);
    else
        table_write_cell(table, NULL);
    table_format_cell(table, "%jd", (intmax_t)channel->outages);
    table_format_cell(table, "%d.%03d%%", thousandths / 1000, thousandths % 1000);
    table_end_row(table);
}

static void write_incident(struct table_writer *table, const struct recorded_channel *channel,
                           struct recorded_incident incident) {
    write_address(table, channel);
    table_write_cell(table, stats_output_clock((double)incident.start_ms / 1000, true).text);
    table_write_cell(table, incident.is_ongoing
                                ? "ongoing"
                                : stats_output_clock((double)incident.end_ms / 1000, true).text);
    write_duration(table, incident.end_ms - incident.start_ms);
    if (incident.lost >= 0)
        table_format_cell(table, "%jd", (intmax_t)incident.lost);
    else
        table_write_cell(table, NULL);
    table_write_cell(table, record_output_state(&incident));
    table_write_cell(table, incident.faults ? liveness_fault_words(incident.faults).text : NULL);
    table_end_row(table);
}

#define ADDRESS_COLUMNS                                                                            \
    {"CHANNEL"}, {"NAME", .is_name = true}, {                                                      \
        "IFACE", .is_optional = true                                                               \
    }

void report_print_tables(const struct record_result *result) {
    struct table_writer channels = {{ADDRESS_COLUMNS,
                                     {"WATCHED", .is_right = true},
                                     {"SILENT", .is_right = true},
                                     {"DAMAGED", .is_right = true},
                                     {"UNPROTECTED", .is_right = true, .is_optional = true},
                                     {"OUTAGES", .is_right = true},
                                     {"AVAILABILITY"}},
                                    .is_measuring = true};
    struct table_writer incidents = {{ADDRESS_COLUMNS,
                                      {"START"},
                                      {"END"},
                                      {"LENGTH", .is_right = true},
                                      {"LOST", .is_right = true},
                                      {"STATE"},
                                      {"FAULTS"}},
                                     .is_measuring = true};
    printf("From %s to %s\n", record_output_time(result->query.since_ms, false).text,
           result->query.until_ms < INT64_MAX
               ? record_output_time(result->query.until_ms, false).text
               : "now");
    for (int pass = 0; pass < 2; pass++) {
        FOR_EACH (channel, result->channels, result->count)
            write_channel(&channels, channel);
        table_write_headings(&channels); /* which ends the measuring */
    }
    if (result->query.with_incidents)
        putchar('\n');
    for (int pass = 0; result->query.with_incidents && pass < 2; pass++) {
        FOR_EACH (channel, result->channels, result->count)
            FOR_EACH (incident, channel->incidents, channel->incident_count)
                write_incident(&incidents, channel, recorded_part(result, *incident));
        table_write_headings(&incidents);
    }
}

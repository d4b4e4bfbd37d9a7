#include "igmphctl/watch/table_report.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/watch/stream_columns.h"

#define AUTO_ROWS CLEANUP(traffic_rows_clear)

static int print_table(const struct traffic_report *report, const enum stream_column *columns) {
    AUTO_ROWS struct traffic_rows rows = {0};
    if (traffic_rows_of_streams(&rows, report->traffic) < 0)
        return -ENOMEM;
    traffic_rows_sort(&rows, report->order, false);
    stream_table_print(report->traffic, &rows, columns);
    printf("capture drops: %ju\n", (uintmax_t)report->drops);
    if (report->traffic->unsorted_packets > 0)
        printf("packets of streams past the limit: %ju\n",
               (uintmax_t)report->traffic->unsorted_packets);
    return 0;
}

int traffic_report_print_sample(const struct traffic_report *report) {
    static const enum stream_column columns[] = {
        COLUMN_GROUP,     COLUMN_NAME,  COLUMN_INTERFACE, COLUMN_PACKET_RATE, COLUMN_BIT_RATE,
        COLUMN_SOURCE,    COLUMN_LAST,  COLUMN_KIND,      COLUMN_LOST,        COLUMN_CONTINUITY,
        COLUMN_UNCERTAIN, COLUMN_STATE, COLUMN_END};
    return print_table(report, columns);
}

int traffic_report_print_summary(const struct traffic_report *report) {
    static const enum stream_column columns[] = {
        COLUMN_GROUP,      COLUMN_NAME,      COLUMN_INTERFACE,  COLUMN_SOURCE,    COLUMN_KIND,
        COLUMN_PACKETS,    COLUMN_LOST,      COLUMN_DUPLICATES, COLUMN_REORDERED, COLUMN_RESTARTS,
        COLUMN_CONTINUITY, COLUMN_UNCERTAIN, COLUMN_JITTER,     COLUMN_GAP,       COLUMN_OUTAGES,
        COLUMN_STATE,      COLUMN_END};
    return print_table(report, columns);
}

static json_t *describe_age(const struct traffic *traffic, const struct traffic_row *row) {
    return row->seen_s > 0 ? json_real(MAX(traffic->clock.counted_s - row->seen_s, 0))
                           : json_null();
}

static json_t *describe_group(const struct traffic_report *report, const struct traffic_row *row) {
    json_t *sources = json_array();
    for (size_t i = 0; i < row->group->source_count; i++)
        json_array_append_new(sources, json_string(address_format(row->group->sources[i]).text));
    return json_pack("{so ss sf sf so so sb so*}", "interface", message_text(row->interface),
                     "group", address_format(row->group->group).text, "packets_per_second",
                     row->meter->packet_rate, "bits_per_second", row->meter->bit_rate, "sources",
                     sources, "last_seen", describe_age(report->traffic, row), "silent",
                     row->state == STATE_SILENT, "name",
                     report->has_files ? message_text(row->name) : NULL);
}

json_t *traffic_report_describe(const struct traffic *traffic, const struct traffic_row *row) {
    json_t *stream = names_describe(row->interface, (struct channel){row->group->group, row->source,
                                                                     row->port, .name = row->name});
    const struct link_tag tag = tapped_explain_tag(row->stream ? row->stream->tag : 0);
    if (tag.key)
        json_object_set_new(stream, tag.key, json_integer(tag.number));
    json_object_update_new(
        stream,
        json_pack("{ss? sb sI sI sf sf so}", "state", condition_state_name(row->state), "replaced",
                  row->stream && row->stream->is_replaced, "packets",
                  (json_int_t)row->meter->all_packets, "bytes", (json_int_t)row->meter->all_bytes,
                  "packets_per_second", row->meter->packet_rate, "bits_per_second",
                  row->meter->bit_rate, "last_seen", describe_age(traffic, row)));
    figures_report_add(stream, row->figures);
    return stream;
}

static json_t *describe_stream(const struct traffic_report *report, const struct traffic_row *row) {
    return traffic_report_describe(report->traffic, row);
}

typedef json_t *row_describer(const struct traffic_report *report, const struct traffic_row *row);

static void print_list(const struct traffic_report *report, const char *key,
                       struct traffic_rows *rows, row_describer *describe) {
    traffic_rows_sort(rows, report->order, false);
    printf(",\"%s\":[", key);
    for (size_t i = 0; i < rows->count; i++) {
        AUTO_JSON json_t *item = describe(report, &rows->all[i]);
        fputs(i > 0 ? "," : "", stdout);
        output_json(item);
    }
    putchar(']');
}

/* Takes the reference to `own`, which has the first fields. `groups` may be NULL. */
static int print_object(const struct traffic_report *report, json_t *own,
                        struct traffic_rows *groups) {
    AUTO_JSON json_t *head = own;
    AUTO_ROWS struct traffic_rows streams = {0};
    if (json_object_update_new(
            head, json_pack("{sI sI so}", "capture_drops", (json_int_t)report->drops,
                            "packets_past_limit", (json_int_t)report->traffic->unsorted_packets,
                            "not_joined", groups_to_json(report->unjoined))) < 0 ||
        traffic_rows_of_streams(&streams, report->traffic) < 0)
        return -ENOMEM;
    putchar('{');
    output_json_members(head);
    if (groups)
        print_list(report, "groups", groups, describe_group);
    print_list(report, "streams", &streams, describe_stream);
    puts("}");
    return 0;
}

int traffic_report_print_sample_json(const struct traffic_report *report) {
    AUTO_ROWS struct traffic_rows groups = {0};
    if (traffic_rows_of_groups(&groups, report->traffic) < 0)
        return -ENOMEM;
    return print_object(
        report,
        json_pack("{sf sI}", "interval", report->interval_s, "drops", (json_int_t)report->drops),
        &groups);
}

int traffic_report_print_summary_json(const struct traffic_report *report) {
    return print_object(report, json_pack("{ss}", "event", "summary"), NULL);
}

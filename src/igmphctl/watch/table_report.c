#include "igmphctl/watch/table_report.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/cli/writer.h"

#define AUTO_ROWS CLEANUP(stream_rows_clear)

static void write_stat(struct table_writer *writer, const struct stream_stats *stats,
                       const struct stat_field *field) {
    if (!stats_has(stats, field) ||
        (field->presence == STAT_WITH_PACKETS && stats_seconds(stats, field) == 0))
        table_write_cell(writer, NULL);
    else if (field->is_seconds)
        table_write_cell(writer, stats_output_time(stats_seconds(stats, field)).text);
    else
        table_format_cell(writer, "%ju", (uintmax_t)stats_count(stats, field));
}

static void write_row(struct table_writer *writer, const struct channel_table *table,
                      const struct stream_row *row) {
    const struct row_cells cells = stream_rows_describe(table, row);
    const struct link_tag tag = captured_explain_tag(row->stream ? row->stream->tag : 0);
    table_write_cell(writer, cells.group);
    table_write_cell(writer, row->name);
    if (tag.key)
        table_format_cell(writer, "%s=%u", tag.key, tag.number);
    else
        table_write_cell(writer, row->interface);
    table_write_cell(writer, cells.packets);
    table_write_cell(writer, cells.bits);
    table_write_cell(writer, cells.source);
    table_write_cell(writer, cells.last);
    table_write_cell(writer, row->stats->kind);
    table_format_cell(writer, "%ju", (uintmax_t)row->meter->all_packets);
    FOR_EACH_STAT (field)
        if (field->heading)
            write_stat(writer, row->stats, field);
    table_write_cell(writer, row->stream && row->stream->is_replaced
                                 ? "replaced"
                                 : liveness_state_name(row->state));
    table_end_row(writer);
}

static void print_table(const struct table_report *report, const struct stream_rows *rows) {
    const bool is_top = report->interval_s > 0;
    struct table_writer writer = {{{"GROUP"},
                                   {"NAME", .is_name = true},
                                   {"IFACE", .is_optional = true},
                                   {"PKT/S", .is_right = true, .is_hidden = !is_top},
                                   {"BIT/S", .is_right = true, .is_hidden = !is_top},
                                   {"SOURCE"},
                                   {"LAST", .is_right = true, .is_hidden = !is_top},
                                   {"KIND"},
                                   {"PACKETS", .is_right = true, .is_hidden = is_top}},
                                  .is_measuring = true};
    struct column *column = writer.columns;
    while (column->heading)
        column++;
    FOR_EACH_STAT (field)
        if (field->heading)
            *column++ =
                (struct column){field->heading, .is_right = true, .is_optional = field->is_rare,
                                .is_hidden = is_top && !field->is_in_top};
    *column = (struct column){"STATE"};
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < rows->count; i++)
            write_row(&writer, report->table, &rows->all[i]);
        table_write_headings(&writer); /* which ends the measuring */
    }
    printf("capture drops: %ju\n", (uintmax_t)report->drops);
    if (report->table->packets_past_limit > 0)
        printf("packets of streams past the limit: %ju\n",
               (uintmax_t)report->table->packets_past_limit);
}

static json_t *describe_age(const struct channel_table *table, const struct stream_row *row) {
    return row->seen_s > 0 ? json_real(MAX(table->clock.counted_s - row->seen_s, 0)) : json_null();
}

static json_t *describe_group(const struct table_report *report, const struct stream_row *row) {
    json_t *sources = json_array();
    for (size_t i = 0; i < row->group->source_count; i++)
        json_array_append_new(sources, json_string(address_format(row->group->sources[i]).text));
    return json_pack("{so ss sf sf so so sb so*}", "interface", message_text(row->interface),
                     "group", address_format(row->group->group).text, "packets_per_second",
                     row->meter->packet_rate, "bits_per_second", row->meter->bit_rate, "sources",
                     sources, "last_seen", describe_age(report->table, row), "silent",
                     row->state == STATE_SILENT, "name",
                     report->has_files ? message_text(row->name) : NULL);
}

json_t *table_report_describe(const struct channel_table *table, const struct stream_row *row) {
    json_t *stream =
        channel_text_describe(row->interface, (struct channel){row->group->group, row->source,
                                                               row->port, .name = row->name});
    const struct link_tag tag = captured_explain_tag(row->stream ? row->stream->tag : 0);
    if (tag.key)
        json_object_set_new(stream, tag.key, json_integer(tag.number));
    json_object_update_new(
        stream,
        json_pack("{ss? sb sI sI sf sf so}", "state", liveness_state_name(row->state), "replaced",
                  row->stream && row->stream->is_replaced, "packets",
                  (json_int_t)row->meter->all_packets, "bytes", (json_int_t)row->meter->all_bytes,
                  "packets_per_second", row->meter->packet_rate, "bits_per_second",
                  row->meter->bit_rate, "last_seen", describe_age(table, row)));
    stats_output_add(stream, row->stats, false);
    return stream;
}

static int print_json(const struct table_report *report, const struct stream_rows *streams) {
    const bool is_top = report->interval_s > 0;
    AUTO_ROWS struct stream_rows groups = {0};
    struct json_writer json = {stdout};
    if (is_top && stream_rows_of_groups(&groups, report->table) < 0)
        return -ENOMEM;
    json_write_open_with(&json, is_top ? json_pack("{sf sI}", "interval", report->interval_s,
                                                   "drops", (json_int_t)report->drops)
                                       : json_pack("{ss}", "event", "summary"));
    json_write_value(&json, "capture_drops", message_count(true, report->drops));
    json_write_value(&json, "packets_past_limit",
                     message_count(true, report->table->packets_past_limit));
    json_write_value(&json, "not_joined", message_groups(report->unjoined));
    if (is_top) {
        stream_rows_sort(&groups, report->order, false);
        json_write_open(&json, "groups", '[');
        for (size_t i = 0; i < groups.count; i++)
            json_write_value(&json, NULL, describe_group(report, &groups.all[i]));
        json_write_close(&json, ']');
    }
    json_write_open(&json, "streams", '[');
    for (size_t i = 0; i < streams->count; i++)
        json_write_value(&json, NULL, table_report_describe(report->table, &streams->all[i]));
    json_write_close(&json, ']');
    return json_write_end(&json, '}');
}

int table_report_print(const struct table_report *report, bool as_json, struct error *error) {
    AUTO_ROWS struct stream_rows rows = {0};
    if (stream_rows_of_streams(&rows, report->table) < 0)
        return FAIL_MEMORY(error);
    stream_rows_sort(&rows, report->order, false);
    if (as_json)
        return print_json(report, &rows) < 0 ? FAIL_MEMORY(error) : 0;
    print_table(report, &rows);
    return 0;
}

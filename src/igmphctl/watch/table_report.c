#include "igmphctl/watch/table_report.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/cli/writer.h"

#define AUTO_ROWS CLEANUP(traffic_rows_clear)

static void write_stat(struct table_writer *table, const struct figures *figures,
                       const struct stat_field *field) {
    if (!figures_has(figures, field) ||
        (field->presence == STAT_WITH_PACKETS && figures_seconds(figures, field) == 0))
        table_write_cell(table, NULL);
    else if (field->is_seconds)
        table_write_cell(table, figures_report_time(figures_seconds(figures, field)).text);
    else
        table_format_cell(table, "%ju", (uintmax_t)figures_count(figures, field));
}

static void write_row(struct table_writer *table, const struct traffic *traffic,
                      const struct traffic_row *row) {
    const struct traffic_cells cells = traffic_rows_describe(traffic, row);
    const struct link_tag tag = tapped_explain_tag(row->stream ? row->stream->tag : 0);
    table_write_cell(table, cells.group);
    table_write_cell(table, row->name);
    if (tag.key)
        table_format_cell(table, "%s=%u", tag.key, tag.number);
    else
        table_write_cell(table, row->interface);
    table_write_cell(table, cells.packets);
    table_write_cell(table, cells.bits);
    table_write_cell(table, cells.source);
    table_write_cell(table, cells.last);
    table_write_cell(table, row->figures->kind);
    table_format_cell(table, "%ju", (uintmax_t)row->meter->all_packets);
    FOR_EACH_STAT (field)
        if (field->heading)
            write_stat(table, row->figures, field);
    table_write_cell(table, row->stream && row->stream->is_replaced
                                ? "replaced"
                                : condition_state_name(row->state));
    table_end_row(table);
}

static void print_table(const struct traffic_report *report, const struct traffic_rows *rows) {
    const bool is_top = report->interval_s > 0;
    struct table_writer table = {{{"GROUP"},
                                  {"NAME", .is_name = true},
                                  {"IFACE", .is_optional = true},
                                  {"PKT/S", .is_right = true, .is_hidden = !is_top},
                                  {"BIT/S", .is_right = true, .is_hidden = !is_top},
                                  {"SOURCE"},
                                  {"LAST", .is_right = true, .is_hidden = !is_top},
                                  {"KIND"},
                                  {"PACKETS", .is_right = true, .is_hidden = is_top}},
                                 .is_measuring = true};
    struct column *column = table.columns;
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
            write_row(&table, report->traffic, &rows->all[i]);
        table_write_headings(&table); /* which ends the measuring */
    }
    printf("capture drops: %ju\n", (uintmax_t)report->drops);
    if (report->traffic->unsorted_packets > 0)
        printf("packets of streams past the limit: %ju\n",
               (uintmax_t)report->traffic->unsorted_packets);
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
    figures_report_add(stream, row->figures, false);
    return stream;
}

static int print_json(const struct traffic_report *report, const struct traffic_rows *streams) {
    const bool is_top = report->interval_s > 0;
    AUTO_ROWS struct traffic_rows groups = {0};
    struct json_writer json = {stdout};
    if (is_top && traffic_rows_of_groups(&groups, report->traffic) < 0)
        return -ENOMEM;
    json_write_open_with(&json, is_top ? json_pack("{sf sI}", "interval", report->interval_s,
                                                   "drops", (json_int_t)report->drops)
                                       : json_pack("{ss}", "event", "summary"));
    json_write_value(&json, "capture_drops", message_count(true, report->drops));
    json_write_value(&json, "packets_past_limit",
                     message_count(true, report->traffic->unsorted_packets));
    json_write_value(&json, "not_joined", groups_to_json(report->unjoined));
    if (is_top) {
        traffic_rows_sort(&groups, report->order, false);
        json_write_open(&json, "groups", '[');
        for (size_t i = 0; i < groups.count; i++)
            json_write_value(&json, NULL, describe_group(report, &groups.all[i]));
        json_write_close(&json, ']');
    }
    json_write_open(&json, "streams", '[');
    for (size_t i = 0; i < streams->count; i++)
        json_write_value(&json, NULL, traffic_report_describe(report->traffic, &streams->all[i]));
    json_write_close(&json, ']');
    return json_write_end(&json, '}');
}

int traffic_report_print(const struct traffic_report *report, bool as_json, struct error *error) {
    AUTO_ROWS struct traffic_rows rows = {0};
    if (traffic_rows_of_streams(&rows, report->traffic) < 0)
        return FAIL_MEMORY(error);
    traffic_rows_sort(&rows, report->order, false);
    if (as_json)
        return print_json(report, &rows) < 0 ? FAIL_MEMORY(error) : 0;
    print_table(report, &rows);
    return 0;
}

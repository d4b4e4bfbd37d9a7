#include "igmphctl/watch/table_report.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/service_output.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/cli/writer.h"
#include "igmphctl/watch/pair_report.h"
#include "igmphctl/watch/table/channel_match.h"

#include <math.h>

#define AUTO_ROWS CLEANUP(stream_rows_clear)

static void write_stat(struct table_writer *writer, const struct stream_stats *stats,
                       const struct stat_field *field, bool is_of_pair) {
    if (!stats_has(stats, field) || (is_of_pair && !field->is_of_pair) ||
        (field->presence == STAT_WITH_PACKETS && stats_seconds(stats, field) == 0))
        table_write_cell(writer, NULL);
    else if (field->is_seconds)
        table_write_cell(writer, stats_output_time(stats_seconds(stats, field)).text);
    else
        table_format_cell(writer, "%ju", (uintmax_t)stats_count(stats, field));
}

/* `status` is NULL for a row that is not a pair's. */
static void write_merge(struct table_writer *writer, const struct pair_status *status) {
    if (status && status->is_merged)
        table_format_cell(writer, "%ju", (uintmax_t)status->figures.covered);
    else
        table_write_cell(writer, NULL);
    table_write_cell(writer, status && status->figures.has_skew
                                 ? stats_output_time(fabs(status->figures.skew_s)).text
                                 : NULL);
}

static void write_row(struct table_writer *writer, const struct channel_table *table,
                      const struct stream_row *row) {
    const struct row_cells cells = stream_rows_describe(table, row);
    const struct link_text link = link_label_text(row->link, '=');
    table_write_cell(writer, cells.group);
    table_write_cell(writer, stream_row_title(row));
    table_write_cell(writer, link.text[0] && !row->status ? link.text : NULL);
    table_write_cell(writer, cells.packets);
    table_write_cell(writer, cells.bits);
    table_write_cell(writer, cells.source);
    table_write_cell(writer, cells.last);
    table_write_cell(writer, row->stats->kind);
    if (row->status)
        table_write_cell(writer, NULL);
    else
        table_format_cell(writer, "%ju", (uintmax_t)row->meter->all_packets);
    FOR_EACH_STAT (field)
        if (field->heading)
            write_stat(writer, row->stats, field, row->status);
    write_merge(writer, row->status);
    const struct error faults = service_output_brief(row->report, row->faults);
    table_write_cell(writer, faults.text[0] ? faults.text : NULL);
    table_write_cell(writer, row->is_replaced ? "replaced" : liveness_state_name(row->state));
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
    *column++ = (struct column){"COVERED", .is_right = true, .is_optional = true};
    *column++ = (struct column){"SKEW", .is_right = true, .is_optional = true};
    *column++ = (struct column){"FAULTS", .is_optional = true};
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
    return json_pack(
        "{so ss sf sf so so sb so*}", "interface", message_text(link_label_name(row->link)),
        "group", address_format(row->address).text, "packets_per_second", row->meter->packet_rate,
        "bits_per_second", row->meter->bit_rate, "sources", sources, "last_seen",
        describe_age(report->table, row), "silent", row->state == STATE_SILENT, "name",
        report->has_files ? message_text(row->name) : NULL);
}

void table_report_add_tags(json_t *object, const struct link_label *link) {
    for (size_t tag = 0; tag < TAG_COUNT; tag++)
        if (link_label_key(link, tag))
            json_object_set_new(object, link_label_key(link, tag), json_integer(link->tags[tag]));
}

static void set(json_t *object, const char *key, json_t *value) {
    json_object_set_new_nocheck(object, key, value);
}

/* Adds what streams and channels both have. */
static json_t *add_row(json_t *object, const struct stream_row *row, uint64_t packets,
                       uint64_t bytes) {
    json_object_update_new(object,
                           channel_text_describe(link_label_name(row->link),
                                                 (struct channel){row->address, row->source,
                                                                  row->port, .name = row->name}));
    table_report_add_tags(object, row->link);
    set(object, "state", message_text(liveness_state_name(row->state)));
    set(object, "faults", stats_output_faults(row->faults));
    set(object, "packets", message_count(true, packets));
    set(object, "bytes", message_count(true, bytes));
    return object;
}

static void add_services(json_t *object, const struct channel_table *table,
                         const struct ts_report *report, unsigned faults) {
    service_output_add(object, report,
                       (struct fault_view){faults, .shift_s = table->clock.shift_s});
}

/* A channel has the services of those of its streams that flow. */
static json_t *describe_channel(const struct channel_table *table, const struct stream_row *row) {
    const struct channel_stats *totals = &row->channel->totals;
    json_t *channel = add_row(json_object(), row, totals->packets, totals->bytes);
    FOR_EACH_STAT (field)
        if (field->is_of_channel)
            set(channel, field->key, stats_output_value(&totals->checks, field));
    set(channel, "silent_seconds", stats_output_seconds(totals->silent_s));
    set(channel, "damaged_seconds", stats_output_seconds(totals->damaged_s));
    set(channel, "tr101290", stats_output_checks(&totals->checks));
    add_services(channel, table, NULL, 0);
    FOR_EACH_WATCHED (stream, row->group->streams, row->group->stream_count)
        FOR_EACH_CARRIED (carried, stream)
            if (carried == row->channel && !stream->record.liveness.is_out)
                add_services(channel, table, payload_report(&stream->record.payload), row->faults);
    return channel;
}

json_t *table_report_add_stream(json_t *object, const struct channel_table *table,
                                const struct stream_row *row) {
    add_row(object, row, row->meter->all_packets, row->meter->all_bytes);
    set(object, "replaced", json_boolean(row->is_replaced));
    set(object, "packets_per_second", json_real(row->meter->packet_rate));
    set(object, "bits_per_second", json_real(row->meter->bit_rate));
    set(object, "last_seen", describe_age(table, row));
    stats_output_add(object, row->stats, false);
    add_services(object, table, row->report, row->faults);
    return object;
}

static int print_json(const struct table_report *report, const struct stream_rows *streams) {
    const bool is_top = report->interval_s > 0;
    AUTO_ROWS struct stream_rows groups = {0};
    AUTO_ROWS struct stream_rows channels = {0};
    struct json_writer json = {stdout};
    if ((is_top && stream_rows_of_groups(&groups, report->table) < 0) ||
        stream_rows_of_channels(&channels, report->table) < 0)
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
    stream_rows_sort(&channels, ORDER_GROUP, false);
    json_write_open(&json, "channels", '[');
    FOR_EACH (row, channels.all, channels.count)
        json_write_value(&json, NULL, describe_channel(report->table, row));
    json_write_close(&json, ']');
    json_write_open(&json, "pairs", '[');
    FOR_EACH_PAIR (pair, report->table)
        json_write_value(&json, NULL,
                         pair_report_add(json_object(), &pair->status, watched_pair_name(pair)));
    json_write_close(&json, ']');
    json_write_open(&json, "streams", '[');
    for (size_t i = 0; i < streams->count; i++)
        json_write_value(&json, NULL,
                         table_report_add_stream(json_object(), report->table, &streams->all[i]));
    json_write_close(&json, ']');
    return json_write_end(&json, '}');
}

int table_report_print(const struct table_report *report, bool as_json, struct error *error) {
    AUTO_ROWS struct stream_rows rows = {0};
    if ((as_json
             ? stream_rows_of_streams(&rows, report->table)
             : stream_rows_with_pairs(&rows, report->table,
                                      (struct row_view){report->order, .shows_legs = true})) < 0)
        return FAIL_MEMORY(error);
    if (!as_json) {
        print_table(report, &rows);
        return 0;
    }
    stream_rows_sort(&rows, report->order, false);
    return print_json(report, &rows) < 0 ? FAIL_MEMORY(error) : 0;
}

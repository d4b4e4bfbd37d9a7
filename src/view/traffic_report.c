#include "view/traffic_report.h"

#include "client/groups.h"
#include "client/output.h"
#include "view/names.h"

#include <string.h>

#define ROW "%-*s %s%-*s %6s  %6s  %-15s %5s%s\n"

int traffic_report_print(const struct traffic_report *report) {
    CLEANUP(traffic_rows_clear) struct traffic_rows rows = {0};
    if (traffic_rows_of_streams(&rows, report->traffic) < 0)
        return -ENOMEM;
    traffic_rows_sort(&rows, report->order, false);
    int group_width = (int)strlen("GROUP");
    int link_width = (int)strlen("IFACE");
    for (size_t i = 0; i < rows.count; i++) {
        const int group = (int)strlen(traffic_rows_describe(report->traffic, &rows.all[i]).group);
        const int link = (int)strlen(output_text(rows.all[i].group->interface).text);
        group_width = MAX(group_width, group);
        link_width = MAX(link_width, link);
    }
    printf(ROW, group_width, "GROUP", names_cell("NAME", report->name_width).text, link_width,
           "IFACE", "PKT/S", "BIT/S", "SOURCE", "LAST", "");
    for (const struct traffic_row *row = rows.all; row < rows.all + rows.count; row++) {
        const struct traffic_cells cells = traffic_rows_describe(report->traffic, row);
        printf(ROW, group_width, cells.group, names_cell(row->name, report->name_width).text,
               link_width, output_text(row->group->interface).text, cells.packets, cells.bits,
               cells.source, cells.last, row->is_silent ? "  silent" : "");
    }
    printf("capture drops: %ju\n", (uintmax_t)report->drops);
    if (report->traffic->unsorted_packets > 0)
        printf("packets of streams past the limit: %ju\n",
               (uintmax_t)report->traffic->unsorted_packets);
    return 0;
}

static json_t *describe_age(const struct traffic *traffic, const struct traffic_row *row) {
    return row->seen_s > 0 ? json_real(MAX(traffic->counted_s - row->seen_s, 0)) : json_null();
}

static json_t *describe_group(const struct traffic_report *report, const struct traffic_row *row) {
    json_t *sources = json_array();
    for (size_t i = 0; i < row->group->source_count; i++)
        json_array_append_new(sources, json_string(address_format(row->group->sources[i]).text));
    return json_pack("{so ss sf sf so so sb so*}", "interface", message_text(row->group->interface),
                     "group", address_format(row->group->group).text, "packets_per_second",
                     row->meter->packet_rate, "bits_per_second", row->meter->bit_rate, "sources",
                     sources, "last_seen", describe_age(report->traffic, row), "silent",
                     row->is_silent, "name", report->has_files ? message_text(row->name) : NULL);
}

static json_t *describe_stream(const struct traffic_report *report, const struct traffic_row *row) {
    json_t *stream =
        names_describe(row->group->interface, (struct channel){row->group->group, row->source,
                                                               row->port, .name = row->name});
    json_object_update_new(
        stream,
        json_pack("{ss sI sI sf sf so}", "state", row->is_silent ? "silent" : "ok", "packets",
                  (json_int_t)row->meter->all_packets, "bytes", (json_int_t)row->meter->all_bytes,
                  "packets_per_second", row->meter->packet_rate, "bits_per_second",
                  row->meter->bit_rate, "last_seen", describe_age(report->traffic, row)));
    return stream;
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

int traffic_report_print_json(const struct traffic_report *report) {
    CLEANUP(traffic_rows_clear) struct traffic_rows groups = {0};
    CLEANUP(traffic_rows_clear) struct traffic_rows streams = {0};
    AUTO_JSON json_t *head = json_pack("{sf sI sI so}", "interval", report->interval_s, "drops",
                                       (json_int_t)report->drops, "packets_past_limit",
                                       (json_int_t)report->traffic->unsorted_packets, "not_joined",
                                       groups_to_json(report->unjoined));
    if (!head || traffic_rows_of_groups(&groups, report->traffic) < 0 ||
        traffic_rows_of_streams(&streams, report->traffic) < 0)
        return -ENOMEM;
    putchar('{');
    output_json_members(head);
    print_list(report, "groups", &groups, describe_group);
    print_list(report, "streams", &streams, describe_stream);
    puts("}");
    return 0;
}

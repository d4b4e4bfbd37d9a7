#include "igmphctl/switchtest/neighbours_report.h"

#include "igmphctl/cli/cli.h"
#include "igmphctl/cli/report_notes.h"
#include "igmphctl/cli/writer.h"

/* The list of the queriers or of the hosts, while it is being written. */
struct neighbour_list {
    const struct links *links;
    bool is_of_queriers;
    struct json_writer *json; /* NULL for text */
    struct table_writer table;
    const struct neighbour *neighbour; /* in hand */
    size_t groups, sources;            /* written so far, of that neighbour and of its last group */
};

static json_t *describe_notes(const struct neighbours_report *report) {
    const struct neighbours *neighbours = report->neighbours;
    json_t *notes = json_array();
    notes_add(notes, "snooping", 1,
              "A snooping switch passes reports on only to routers, so it hides the hosts on its "
              "other ports. To see them, listen at the router or on a mirror port");
    notes_add(notes, "no-general-query", !neighbours->heard_general_query,
              "No general query was heard, so only hosts that joined or left meanwhile are listed. "
              "Most queriers ask every 125 s");
    notes_add(notes, "suppression", neighbours->heard_older_host,
              "In IGMPv1 and v2, one host answers for all that have a group. The others are not "
              "listed for it");
    notes_add(notes, "too-many", neighbours->unrecorded,
              "There were more hosts, groups or sources than can be listed");
    notes_add(notes, "capture-drops", report->drops,
              "IGMP came faster than it was read, so some hosts or groups may be missing");
    return notes;
}

static json_t *seconds_or_null(uint64_t ms) {
    return ms > 0 ? json_real((double)ms / 1000) : json_null();
}

static void end_group(struct neighbour_list *list) {
    if (list->groups > 0 && list->json) {
        json_write_close(list->json, ']');
        json_write_close(list->json, '}');
    } else if (list->groups > 0) {
        table_end_row(&list->table);
    }
}

static void write_identity(struct neighbour_list *list, int version) {
    const struct neighbour *neighbour = list->neighbour;
    const char *interface = links_by_index(list->links, neighbour->link)->name;
    const struct address_text address = address_format(neighbour->address);
    if (list->json) {
        json_write_open_with(
            list->json,
            json_pack("{so so ss ss si}", "interface", message_text(interface), "vlan",
                      message_count(neighbour->vlan != 0, neighbour->vlan), "address", address.text,
                      "mac", ethernet_format_mac(neighbour->mac).text, "version", version));
        return;
    }
    table_write_cell(&list->table, address.text);
    table_write_cell(&list->table, ethernet_format_mac(neighbour->mac).text);
    table_write_cell(&list->table, interface);
    table_format_cell(&list->table, neighbour->vlan ? "%u" : "-", neighbour->vlan);
    table_format_cell(&list->table, "v%d", version);
}

static void write_group(struct neighbour_group group, uint32_t source, void *context) {
    struct neighbour_list *list = context;
    const struct address_text address = address_format(source != SOURCE_ANY ? source : group.group);
    if (source != SOURCE_ANY) {
        if (list->json)
            json_write_value(list->json, NULL, json_string(address.text));
        else
            printf("%s%s", list->sources++ > 0 ? "," : group.excludes ? " but " : "", address.text);
        return;
    }
    end_group(list);
    list->groups++;
    list->sources = 0;
    if (list->json) {
        json_write_open_with(list->json, json_pack("{ss ss}", "group", address.text, "mode",
                                                   group.excludes ? "exclude" : "include"));
        json_write_open(list->json, "sources", '[');
        return;
    }
    write_identity(list, list->neighbour->report_version);
    table_write_cell(&list->table, address.text);
    table_write_cell(&list->table, group.excludes ? "any" : "");
}

static void write_host(struct neighbour_list *list, struct neighbour *host) {
    if (list->json) {
        write_identity(list, host->report_version);
        json_write_open(list->json, "groups", '[');
    }
    list->groups = 0;
    neighbour_visit_groups(host, write_group, list);
    end_group(list);
    if (list->json) {
        json_write_close(list->json, ']');
        json_write_close(list->json, '}');
    } else if (list->groups == 0) {
        write_identity(list, host->report_version);
        fputs("none: it has left", stdout);
        table_end_row(&list->table);
    }
}

static void write_querier(struct neighbour_list *list, const struct neighbour *querier) {
    write_identity(list, querier->query_version);
    if (list->json) {
        json_write_value(list->json, "general_queries",
                         message_count(true, querier->general_queries));
        json_write_value(list->json, "group_queries", message_count(true, querier->group_queries));
        json_write_value(list->json, "interval", seconds_or_null(querier->interval_ms));
        json_write_value(list->json, "max_response", seconds_or_null(querier->max_response_ms));
        json_write_close(list->json, '}');
        return;
    }
    printf("%ju general", (uintmax_t)querier->general_queries);
    if (querier->interval_ms > 0)
        printf(", every %.0f s", (double)querier->interval_ms / 1000);
    printf("; %ju for one group", (uintmax_t)querier->group_queries);
    table_end_row(&list->table);
}

static void write_neighbour(struct neighbour *neighbour, void *context) {
    struct neighbour_list *list = context;
    list->neighbour = neighbour;
    if (list->is_of_queriers && neighbour->query_version != 0)
        write_querier(list, neighbour);
    else if (!list->is_of_queriers && neighbour->report_version != 0)
        write_host(list, neighbour);
}

static void write_list(const struct neighbours_report *report, struct json_writer *json,
                       bool queriers) {
    struct neighbour_list list = {report->links,
                                  queriers,
                                  json,
                                  {{{queriers ? "QUERIER" : "HOST", 15},
                                    {"MAC", 17},
                                    {"INTERFACE", 10, .is_close = true},
                                    {"VLAN", .is_right = true},
                                    {"VERSION"},
                                    {queriers ? "QUERIES" : "GROUP", 15},
                                    {queriers ? NULL : "SOURCES"}}}};
    if (json) {
        json_write_open(json, queriers ? "queriers" : "hosts", '[');
    } else if ((queriers ? report->neighbours->queriers : report->neighbours->hosts) > 0) {
        putchar('\n');
        table_write_headings(&list.table);
    }
    neighbours_visit(report->neighbours, write_neighbour, &list);
    if (json)
        json_write_close(json, ']');
}

int neighbours_report_print(const struct neighbours_report *report, bool json) {
    const struct neighbours *neighbours = report->neighbours;
    AUTO_JSON json_t *head = json_pack("{sO sf so}", "interfaces", report->interfaces, "seconds",
                                       report->seconds, "notes", describe_notes(report));
    if (!head)
        return -ENOMEM;
    if (json) {
        struct json_writer writer = {stdout};
        json_write_open_with(&writer, json_incref(head));
        write_list(report, &writer, true);
        write_list(report, &writer, false);
        return json_write_end(&writer, '}');
    }
    printf("%zu querier%s and %zu host%s in %.0f s on ", neighbours->queriers,
           util_plural(neighbours->queriers), neighbours->hosts, util_plural(neighbours->hosts),
           report->seconds);
    for (size_t i = 0; i < json_array_size(report->interfaces); i++)
        printf("%s%s", i > 0 ? ", " : "", output_item(report->interfaces, i).text);
    putchar('\n');
    write_list(report, NULL, true);
    write_list(report, NULL, false);
    putchar('\n');
    notes_print(head);
    return 0;
}

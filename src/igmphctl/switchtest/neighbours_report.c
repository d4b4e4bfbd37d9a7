#include "igmphctl/switchtest/neighbours_report.h"

#include "igmphctl/cli/cli.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/report_notes.h"
#include "lib/groups/address.h"

#define WHO "%-15s  %-17s  %-10s %4s  %-7s  "

struct printing {
    const struct links *links;
    bool json, queriers;
    size_t printed;
    int result;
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

static json_t *describe_querier(const struct neighbour *querier) {
    return json_pack("{si sI sI so so}", "version", querier->query_version, "general_queries",
                     (json_int_t)querier->general_queries, "group_queries",
                     (json_int_t)querier->group_queries, "interval",
                     seconds_or_null(querier->interval_ms), "max_response",
                     seconds_or_null(querier->max_response_ms));
}

static void add_group(struct neighbour_group group, uint32_t source, void *groups) {
    if (source == SOURCE_ANY)
        json_array_append_new(groups,
                              json_pack("{ss ss s[]}", "group", address_format(group.group).text,
                                        "mode", group.excludes ? "exclude" : "include", "sources"));
    else
        json_array_append_new(
            json_object_get(json_array_get(groups, json_array_size(groups) - 1), "sources"),
            json_string(address_format(source).text));
}

static json_t *describe_host(struct neighbour *host) {
    json_t *groups = json_array();
    neighbour_visit_groups(host, add_group, groups);
    return json_pack("{si so}", "version", host->report_version, "groups", groups);
}

static void print_who(const json_t *row) {
    char vlan[24] = "-";
    char version[24];
    if (message_integer(row, "vlan") > 0)
        snprintf(vlan, sizeof(vlan), "%lld", message_integer(row, "vlan"));
    snprintf(version, sizeof(version), "v%lld", message_integer(row, "version"));
    printf(WHO, output_field(row, "address", "").text, output_field(row, "mac", "").text,
           output_field(row, "interface", "").text, vlan, version);
}

static void print_querier(const json_t *row) {
    print_who(row);
    printf("%lld general", message_integer(row, "general_queries"));
    if (message_number(row, "interval") > 0)
        printf(", every %.0f s", message_number(row, "interval"));
    printf("; %lld for one group\n", message_integer(row, "group_queries"));
}

static void print_host(const json_t *row) {
    const json_t *groups = json_object_get(row, "groups");
    if (json_array_size(groups) == 0) {
        print_who(row);
        puts("none: it has left");
    }
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i);
        const json_t *sources = json_object_get(group, "sources");
        const bool excludes = output_field(group, "mode", "").text[0] == 'e';
        print_who(row);
        printf("%-15s  %s", output_field(group, "group", "").text,
               !excludes                      ? ""
               : json_array_size(sources) > 0 ? "any but "
                                              : "any");
        for (size_t j = 0; j < json_array_size(sources); j++)
            printf("%s%s", j > 0 ? "," : "", output_item(sources, j).text);
        putchar('\n');
    }
}

static void print_neighbour(struct neighbour *neighbour, void *context) {
    struct printing *printing = context;
    if ((printing->queriers ? neighbour->query_version : neighbour->report_version) == 0)
        return;
    AUTO_JSON json_t *row = json_pack(
        "{so so ss ss}", "interface",
        message_text(links_by_index(printing->links, neighbour->link)->name), "vlan",
        neighbour->vlan ? json_integer(neighbour->vlan) : json_null(), "address",
        address_format(neighbour->address).text, "mac", ethernet_format_mac(neighbour->mac).text);
    if (json_object_update_new(row, printing->queriers ? describe_querier(neighbour)
                                                       : describe_host(neighbour)) < 0) {
        printing->result = -ENOMEM;
    } else if (printing->json) {
        fputs(printing->printed++ > 0 ? "," : "", stdout);
        output_json(row);
    } else {
        (printing->queriers ? print_querier : print_host)(row);
    }
}

static int print_list(const struct neighbours_report *report, bool json, bool queriers) {
    struct printing printing = {report->links, json, queriers};
    if (json)
        printf(",\"%s\":[", queriers ? "queriers" : "hosts");
    else if ((queriers ? report->neighbours->queriers : report->neighbours->hosts) > 0)
        printf("\n" WHO "%s\n", queriers ? "QUERIER" : "HOST", "MAC", "INTERFACE", "VLAN",
               "VERSION", queriers ? "QUERIES" : "GROUP            SOURCES");
    neighbours_visit(report->neighbours, print_neighbour, &printing);
    fputs(json ? "]" : "", stdout);
    return printing.result;
}

int neighbours_report_print(const struct neighbours_report *report, bool json) {
    const struct neighbours *neighbours = report->neighbours;
    AUTO_JSON json_t *head = json_pack("{sO sf so}", "interfaces", report->interfaces, "seconds",
                                       report->seconds, "notes", describe_notes(report));
    if (!head)
        return -ENOMEM;
    if (json) {
        putchar('{');
        output_json_members(head);
    } else {
        printf("%zu querier%s and %zu host%s in %.0f s on ", neighbours->queriers,
               util_plural(neighbours->queriers), neighbours->hosts, util_plural(neighbours->hosts),
               report->seconds);
        for (size_t i = 0; i < json_array_size(report->interfaces); i++)
            printf("%s%s", i > 0 ? ", " : "", output_item(report->interfaces, i).text);
        putchar('\n');
    }
    int r = print_list(report, json, true);
    if (r == 0)
        r = print_list(report, json, false);
    puts(json ? "}" : "");
    if (!json)
        notes_print(head);
    return r;
}

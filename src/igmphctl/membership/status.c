#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"

#define LABEL "  %-9s "

static void print_querier(const json_t *querier) {
    printf(LABEL, "querier");
    if (!json_is_object(querier)) {
        puts("none heard");
        return;
    }
    printf("%s, IGMPv%lld, heard %.1f s ago", output_field(querier, "address", "").text,
           message_integer(querier, "version"), message_number(querier, "last_heard"));
    if (message_number(querier, "interval") > 0)
        printf(", every %.1f s", message_number(querier, "interval"));
    printf(", allows %.1f s\n", message_number(querier, "max_response"));
}

/* Counters of what should not happen are shown only once it has. */
static void print_counters(json_t *counters) {
    const char *label = "counters";
    for (void *at = json_object_iter(counters); at; at = json_object_iter_next(counters, at)) {
        char name[64];
        const long long value = json_integer_value(json_object_iter_value(at));
        escape_text(name, sizeof(name), json_object_iter_key(at));
        if (value == 0 && strncmp(name, "reports_", 8) != 0 && strncmp(name, "queries_", 8) != 0)
            continue;
        printf(LABEL "%-26s %lld\n", label, name, value);
        label = "";
    }
}

static void print_interface(const json_t *interface) {
    puts(output_field(interface, "name", "").text);
    printf(LABEL "%s", "link", output_field(interface, "link", "").text);
    if (message_string(interface, "mac"))
        printf(", %s", output_field(interface, "mac", "").text);
    printf("\n" LABEL "%s\n", "address",
           output_field(interface, "address", "none; reports go from 0.0.0.0").text);
    printf(LABEL "%s, sending version %lld reports\n", "protocol",
           output_field(interface, "protocol", "").text,
           message_integer(interface, "report_version"));
    printf(LABEL "%lld with 224.0.0.1, %lld delivered, %lld not yet reported\n", "groups",
           message_integer(interface, "groups"), message_integer(interface, "delivered"),
           message_integer(interface, "unreported"));
    printf(LABEL "%s", "filter", output_field(interface, "filter", "").text);
    if (message_integer(interface, "filter_entries") > 0)
        printf(", entries: %lld", message_integer(interface, "filter_entries"));
    putchar('\n');
    FOR_EACH_JSON (item, json_object_get(interface, "warnings"))
        output_remedy(stdout, printf(LABEL, "warning"), output_text(json_string_value(item)).text);
    print_querier(json_object_get(interface, "querier"));
    print_counters(json_object_get(interface, "counters"));
}

static int run(struct cli *cli, UNUSED const void *options) {
    AUTO_JSON json_t *status = NULL;
    const int r = cli_ask_about_interface(cli, "Status", &status);
    if (r == 0 && cli->json)
        output_json_line(status);
    if (r < 0 || cli->json)
        return r;
    const json_t *interfaces = json_object_get(status, "interfaces");
    printf("igmphd %s\n", output_field(status, "version", "").text);
    if (json_array_size(interfaces) == 0)
        printf("%s active; a join or a config section makes it so\n",
               cli->interface ? "that interface is not" : "no interface is");
    FOR_EACH_JSON (item, interfaces) {
        putchar('\n');
        print_interface(item);
    }
    return 0;
}

const struct verb verb_status = {
    .name = "status",
    .run = run,
    VERB_OPTIONS(OPTION_INTERFACE),
    .synopsis = "[IFACE]",
    .summary = "show links, queriers and counters",
    .details = HELP_ONLY "\nExample:\n  igmphctl status eth0\n",
};

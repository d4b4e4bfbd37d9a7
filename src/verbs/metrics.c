/* The verb metrics: the Prometheus text format, from Status and Doctor. */
#include "client/ctl.h"
#include "client/output.h"
#include "verbs/verb.h"

#include <stdio.h>
#include <string.h>

#define DROPPED "dropped_"

struct gauge {
    const char *name, *help;
    const char *inside, *key; /* where the value is in an Interface */
    const char *equals;       /* if set, the value is 1 when the field is this string */
};

static const struct gauge gauges[] = {
    {"link_up", "Whether the link is up.", NULL, "link", "up"},
    {"groups", "Memberships, with 224.0.0.1.", NULL, "groups", NULL},
    {"source_pairs", "Pairs of a source and a group that are held.", NULL, "pairs", NULL},
    {"delivered_groups", "Memberships delivered to ordinary sockets.", NULL, "delivered", NULL},
    {"unreported_groups", "Memberships whose first report has not left.", NULL, "unreported", NULL},
    {"report_version", "IGMP version of the reports sent now.", NULL, "report_version", NULL},
    {"filter_allmulti", "Whether the NIC accepts all multicast.", NULL, "filter", "allmulti"},
    {"filter_entries", "Wanted addresses in the NIC filter.", NULL, "filter_entries", NULL},
    {"querier_version", "IGMP version of the querier.", "querier", "version", NULL},
    {"querier_age_seconds", "Time since the last general query.", "querier", "last_heard", NULL},
    {"querier_interval_seconds", "Time between the last two queries.", "querier", "interval", NULL},
    {"querier_max_response_seconds", "Time allowed for answers.", "querier", "max_response", NULL},
};

static void print_label(const char *name, const json_t *object, const char *key) {
    const struct safe_text value = output_field(object, key, "");
    printf("%s=\"", name);
    for (const char *c = value.text; *c; c++)
        printf("%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
    putchar('"');
}

static void print_family(const char *name, const char *type, const char *help) {
    printf("# HELP igmphd_%s %s\n# TYPE igmphd_%s %s\n", name, help, name, type);
}

static void print_sample(const char *name, const json_t *interface, const char *reason,
                         double value) {
    printf("igmphd_%s{", name);
    print_label("interface", interface, "name");
    if (reason)
        printf(",reason=\"%s\"", reason);
    printf("} %.15g\n", value);
}

static void print_gauge(const struct gauge *gauge, const json_t *interfaces) {
    print_family(gauge->name, "gauge", gauge->help);
    for (size_t i = 0; i < json_array_size(interfaces); i++) {
        const json_t *interface = json_array_get(interfaces, i);
        const json_t *holder =
            gauge->inside ? json_object_get(interface, gauge->inside) : interface;
        const json_t *value = json_object_get(holder, gauge->key);
        if (gauge->equals)
            print_sample(gauge->name, interface, NULL,
                         strcmp(output_field(holder, gauge->key, "").text, gauge->equals) == 0);
        else if (json_is_number(value))
            print_sample(gauge->name, interface, NULL, json_number_value(value));
    }
}

/* The reasons for dropping a frame are one family, and every other counter is its own. */
static void print_counters(const json_t *interfaces, bool drops) {
    json_t *keys = json_object_get(json_array_get(interfaces, 0), "counters");
    char name[96] = "frames_dropped_total";
    char help[128];
    if (drops)
        print_family(name, "counter", "IGMP frames received and not acted on, by reason.");
    for (void *at = json_object_iter(keys); at; at = json_object_iter_next(keys, at)) {
        const char *key = json_object_iter_key(at);
        if ((strncmp(key, DROPPED, strlen(DROPPED)) == 0) != drops)
            continue;
        if (!drops) {
            snprintf(name, sizeof(name), "%s_total", key);
            snprintf(help, sizeof(help), "The counter %s, as igmphctl(1) describes it.", key);
            print_family(name, "counter", help);
        }
        for (size_t i = 0; i < json_array_size(interfaces); i++) {
            const json_t *interface = json_array_get(interfaces, i);
            print_sample(name, interface, drops ? key + strlen(DROPPED) : NULL,
                         message_number(json_object_get(interface, "counters"), key));
        }
    }
}

static void print_findings(const json_t *findings) {
    print_family("finding", "gauge", "A finding of igmphctl doctor that stands now.");
    for (size_t i = 0; i < json_array_size(findings); i++) {
        fputs("igmphd_finding{", stdout);
        print_label("interface", json_array_get(findings, i), "interface");
        print_label(",id", json_array_get(findings, i), "id");
        puts("} 1");
    }
}

static int run(struct ctl *ctl, UNUSED const void *options) {
    AUTO_JSON json_t *status = NULL;
    AUTO_JSON json_t *doctor = NULL;
    if (ctl->json)
        return FAIL(&ctl->error, CTL_USAGE,
                    "metrics has no JSON form; use: igmphctl status --json");
    int r = ctl_call(ctl, ctl->interface, "Status", json_object(), NULL, &status);
    if (r == 0)
        r = ctl_call(ctl, ctl->interface, "Doctor", json_object(), NULL, &doctor);
    if (r < 0)
        return r;
    print_family("build_info", "gauge", "The version of the daemon.");
    fputs("igmphd_build_info{", stdout);
    print_label("version", status, "version");
    puts("} 1");
    const json_t *interfaces = json_object_get(status, "interfaces");
    for (size_t i = 0; i < ARRAY_LENGTH(gauges); i++)
        print_gauge(&gauges[i], interfaces);
    print_counters(interfaces, false);
    print_counters(interfaces, true);
    print_findings(json_object_get(doctor, "findings"));
    return 0;
}

const struct verb verb_metrics = {
    .name = "metrics",
    .run = run,
    .synopsis = "",
    .summary = "print metrics for Prometheus",
    .details = "Example, for the textfile collector of node_exporter:\n"
               "  cd /var/lib/prometheus/node-exporter &&\n"
               "      igmphctl metrics > igmphd.new && mv igmphd.new igmphd.prom\n",
};

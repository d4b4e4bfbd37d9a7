#include "igmphctl/cli/prometheus.h"

#include "igmphctl/cli/output.h"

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

void metrics_print_label(FILE *out, const char *name, const char *value) {
    const struct safe_text safe = output_text(value);
    fprintf(out, "%s=\"", name);
    for (const char *c = safe.text; *c; c++) {
        if (*c == '"' || *c == '\\')
            fputc('\\', out);
        fputc(*c, out);
    }
    fputc('"', out);
}

void metrics_print_family(FILE *out, const char *name, const char *type, const char *help) {
    fprintf(out, "# HELP igmphd_%s %s\n# TYPE igmphd_%s %s\n", name, help, name, type);
}

void metrics_print_single(FILE *out, const char *name, const char *type, const char *help,
                          uint64_t value) {
    metrics_print_family(out, name, type, help);
    fprintf(out, "igmphd_%s %ju\n", name, (uintmax_t)value);
}

static void print_sample(FILE *out, const char *name, const json_t *interface, const char *reason,
                         double value) {
    fprintf(out, "igmphd_%s{", name);
    metrics_print_label(out, "interface", message_string(interface, "name"));
    if (reason)
        fprintf(out, ",reason=\"%s\"", reason);
    fprintf(out, "} %.15g\n", value);
}

static void print_gauge(FILE *out, const struct gauge *gauge, const json_t *interfaces) {
    metrics_print_family(out, gauge->name, "gauge", gauge->help);
    FOR_EACH_JSON (interface, interfaces) {
        const json_t *holder =
            gauge->inside ? json_object_get(interface, gauge->inside) : interface;
        const json_t *value = json_object_get(holder, gauge->key);
        if (gauge->equals)
            print_sample(out, gauge->name, interface, NULL,
                         strcmp(output_field(holder, gauge->key, "").text, gauge->equals) == 0);
        else if (json_is_number(value))
            print_sample(out, gauge->name, interface, NULL, json_number_value(value));
    }
}

/* The reasons for dropping a frame are one family, and every other counter is its own. */
static void print_counters(FILE *out, const json_t *interfaces, bool drops) {
    json_t *keys = json_object_get(json_array_get(interfaces, 0), "counters");
    char name[96] = "frames_dropped_total";
    char help[128];
    if (drops)
        metrics_print_family(out, name, "counter",
                             "IGMP frames received and not acted on, by reason.");
    for (void *at = json_object_iter(keys); at; at = json_object_iter_next(keys, at)) {
        const char *key = json_object_iter_key(at);
        if ((strncmp(key, DROPPED, strlen(DROPPED)) == 0) != drops)
            continue;
        if (!drops) {
            snprintf(name, sizeof(name), "%s_total", key);
            snprintf(help, sizeof(help), "The counter %s, as igmphctl(1) describes it.", key);
            metrics_print_family(out, name, "counter", help);
        }
        FOR_EACH_JSON (interface, interfaces)
            print_sample(out, name, interface, drops ? key + strlen(DROPPED) : NULL,
                         message_number(json_object_get(interface, "counters"), key));
    }
}

static void print_findings(FILE *out, const json_t *findings) {
    metrics_print_family(out, "finding", "gauge", "A finding of igmphctl doctor that stands now.");
    FOR_EACH_JSON (item, findings) {
        fputs("igmphd_finding{", out);
        metrics_print_label(out, "interface", message_string(item, "interface"));
        metrics_print_label(out, ",id", message_string(item, "id"));
        fputs("} 1\n", out);
    }
}

int metrics_print_daemon(FILE *out, struct cli *cli) {
    AUTO_JSON json_t *status = NULL;
    AUTO_JSON json_t *doctor = NULL;
    int r = cli_call(cli, cli->interface, "Status", json_object(), NULL, &status);
    if (r == 0)
        r = cli_call(cli, cli->interface, "Doctor", json_object(), NULL, &doctor);
    if (r < 0)
        return r;
    metrics_print_family(out, "build_info", "gauge", "The version of the daemon.");
    fputs("igmphd_build_info{", out);
    metrics_print_label(out, "version", message_string(status, "version"));
    fputs("} 1\n", out);
    const json_t *interfaces = json_object_get(status, "interfaces");
    for (size_t i = 0; i < ARRAY_LENGTH(gauges); i++)
        print_gauge(out, &gauges[i], interfaces);
    print_counters(out, interfaces, false);
    print_counters(out, interfaces, true);
    print_findings(out, json_object_get(doctor, "findings"));
    return 0;
}

/* The verb doctor. The daemon examines its interfaces; named streams are followed from here. */
#include "base/clock.h"
#include "client/output.h"
#include "verbs/verb.h"
#include "view/explain.h"

struct options {
    double timeout_s; /* negative if not given */
};

static int examine_interfaces(struct ctl *ctl, const struct options *options) {
    AUTO_JSON json_t *reply = NULL;
    if (options->timeout_s >= 0 || ctl->source_count > 0 || ctl->format != LIST_GUESS)
        return FAIL(&ctl->error, CTL_USAGE,
                    "--timeout, --source and --format need groups to follow");
    const int r = ctl_ask_about_interface(ctl, "Doctor", &reply);
    if (r < 0)
        return r;
    const json_t *findings = json_object_get(reply, "findings");
    if (ctl->json) {
        output_json_line(reply);
    } else {
        output_findings(stdout, findings, "");
        output_findings(stdout, json_object_get(reply, "notes"), "note: ");
        output_conclusion(stdout, json_array_size(findings), true);
    }
    return json_array_size(findings) > 0 ? CTL_EXPLAINED : 0;
}

static int examine_streams(struct ctl *ctl, const struct options *options) {
    CLEANUP(evidence_clear) struct evidence evidence = {0};
    CLEANUP(groups_clear_items) struct items items = {0};
    const double watch_s = options->timeout_s < 0 ? EVIDENCE_WATCH_S : options->timeout_s;
    if (watch_s < 0.1)
        return FAIL(&ctl->error, CTL_USAGE, "--timeout must be at least 0.1 for doctor");
    ctl->list.keeps_names = true;
    int r = groups_read(ctl, true);
    if (r == 0)
        r = groups_read_items(ctl, ctl->argument_count, &items);
    if (r == 0)
        r = evidence_start(&evidence, ctl, &items);
    if (r < 0)
        return r;
    const uint64_t until_ns = clock_now_ns() + (uint64_t)(watch_s * 1e9);
    while (evidence.watch.has_joined && clock_now_ns() < until_ns)
        watch_continue(&evidence.watch);
    r = evidence_finish(&evidence, ctl);
    if (r == 0)
        r = ctl->json ? explain_in_json(&evidence, ctl) : explain_in_text(stdout, &evidence, ctl);
    return r > 0 ? CTL_EXPLAINED : r;
}

static int run(struct ctl *ctl, const void *given) {
    return groups_are_named(ctl) ? examine_streams(ctl, given) : examine_interfaces(ctl, given);
}

static const struct verb_option option_table[] = {
    OPTION_INTERFACE,
    OPTION_FILE,
    OPTION_FORMAT,
    OPTION_SOURCE,
    OPTION_SECONDS("timeout", timeout_s),
    {0},
};

const struct verb verb_doctor = {
    .name = "doctor",
    .run = run,
    .options = option_table,
    VERB_DEFAULTS(.timeout_s = -1),
    .synopsis = "[-i IFACE] [-f FILE] [[SOURCE@]GROUP[:PORT]...]",
    .summary = "say why a stream does not arrive",
    .details =
        "With groups, it follows their streams through this host, and shows where each ends. Name\n"
        "the port if a program is to receive it. To see the datagrams, it needs root.\n"
        "Without groups, it examines the interfaces and their queriers.\n\n" HELP_ONLY HELP_FILE
            HELP_SOURCE "      --timeout S        watch for S seconds (default 3)\n"
        "\nIt exits with 1 if it finds a problem. Notes do not count.\n"
        "\nExamples:\n  sudo igmphctl doctor 239.1.1.1:5000\n  sudo igmphctl doctor -f "
        "channels.m3u\n"
        "  igmphctl doctor\n",
};

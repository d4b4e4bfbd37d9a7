/* The verb doctor. The daemon examines its interfaces; named streams are followed from here. */
#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/joins.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/doctor/doctor_report.h"

struct options {
    bool all, join;
    double timeout_s; /* negative if not given */
};

static int examine_interfaces(struct cli *cli, const struct options *options) {
    AUTO_JSON json_t *reply = NULL;
    if (options->timeout_s >= 0 || options->join || cli->sources.count > 0 ||
        cli->format != LIST_GUESS || cli->skips_bad)
        return FAIL(&cli->error, CLI_USAGE,
                    "--timeout, --join, --source, --format and --skip-bad need groups to follow");
    const int r = cli_ask_about_interface(cli, "Doctor", &reply);
    if (r < 0)
        return r;
    const json_t *findings = json_object_get(reply, "findings");
    if (cli->json) {
        output_json_line(reply);
    } else {
        output_findings(stdout, findings, "");
        output_findings(stdout, json_object_get(reply, "notes"), "note: ");
        output_conclusion(stdout, json_array_size(findings), true);
        puts("no stream was looked at; `igmphctl doctor --all` follows all that is joined");
    }
    return json_array_size(findings) > 0 ? CLI_EXPLAINED : 0;
}

static bool is_for_program(const struct list *list) {
    bool found = false;
    for (size_t i = 0; i < list->count; i++)
        found |= list_is_for_program(&list->entries[i]);
    return found;
}

static int examine_streams(struct cli *cli, const struct options *options) {
    CLEANUP(evidence_clear) struct evidence evidence = {0};
    const double watch_s = options->timeout_s < 0 ? EVIDENCE_WATCH_S : options->timeout_s;
    if (options->all && (options->join || groups_are_named(cli)))
        return FAIL(&cli->error, CLI_USAGE,
                    "--all follows what is joined already, so it takes no groups and no --join");
    cli->follows_routes = options->join;
    int r = groups_read_channels(cli, !options->all);
    if (r == 0 && options->join)
        r = joins_make_and_keep(cli, is_for_program(&cli->list), true);
    if (r == 0)
        r = evidence_start(&evidence, cli);
    if (r < 0)
        return r;
    loop_set_timeout(cli->loop, watch_s);
    while (evidence.observation.is_needed && cli->loop->end == 0)
        observation_continue(&evidence.observation);
    r = evidence_finish(&evidence, cli);
    if (r == 0)
        r = hold_renewal_end(cli);
    if (r == 0 && options->join)
        output_remark("the holds of --join%s end with this command",
                      is_for_program(&cli->list) ? ", and their delivery," : "");
    if (r == 0)
        r = cli->json ? doctor_report_json(&evidence, cli)
                      : doctor_report_text(stdout, &evidence, cli);
    return r > 0 ? CLI_EXPLAINED : r;
}

static int run(struct cli *cli, const void *given) {
    const struct options *options = given;
    return options->all || groups_are_named(cli) ? examine_streams(cli, options)
                                                 : examine_interfaces(cli, options);
}

const struct verb verb_doctor = {
    .name = "doctor",
    .run = run,
    .is_live = true,
    VERB_OPTIONS(OPTIONS_OF_PAIRS, OPTION_FLAG("all", all), OPTION_FLAG("join", join),
                 OPTION_SECONDS("timeout", timeout_s, 0.1)),
    VERB_DEFAULTS(.timeout_s = -1),
    .synopsis = "[-i IFACE] [--all] [--join] [-f FILE] [[SOURCE@]GROUP[:PORT]...]",
    .summary = "say why a stream does not arrive",
    .details =
        "With groups, it follows their streams through this host, and shows where each ends. Name\n"
        "the port if a program is to receive it. To see the datagrams, it needs root.\n"
        "Without groups, it examines the interfaces and their queriers.\n\n" HELP_ONLY HELP_FILE
            HELP_SOURCE HELP_PAIR "      --all              follow everything that is joined\n"
        "      --join             join the groups for as long as doctor runs\n"
        "      --timeout S        watch for S seconds (default 3)\n"
        "\nIt exits with 1 if it finds a problem. Notes do not count.\n"
        "\nExamples:\n  sudo igmphctl doctor 239.1.1.1:5000\n  sudo igmphctl doctor -f "
        "channels.m3u\n"
        "  sudo igmphctl doctor --all\n  igmphctl doctor\n",
};

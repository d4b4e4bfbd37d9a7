/* The verb doctor. The daemon examines its interfaces; named streams are followed from here. */
#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/joins.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/doctor/explain.h"

struct options {
    bool all, join;
    double timeout_s; /* negative if not given */
};

static int examine_interfaces(struct ctl *ctl, const struct options *options) {
    AUTO_JSON json_t *reply = NULL;
    if (options->timeout_s >= 0 || options->join || ctl->sources.count > 0 ||
        ctl->format != LIST_GUESS || ctl->skips_bad)
        return FAIL(&ctl->error, CTL_USAGE,
                    "--timeout, --join, --source, --format and --skip-bad need groups to follow");
    const int r = ctl_ask_about_interface(ctl, "Doctor", &reply);
    if (r < 0)
        return r;
    const json_t *findings = json_object_get(reply, "findings");
    if (ctl->json) {
        output_json_line(reply);
    } else {
        output_findings(stdout, findings, "");
        output_findings(stdout, json_object_get(reply, "notes"), "note: ");
        puts("no stream was looked at; `igmphctl doctor --all` follows all that is joined");
        output_conclusion(stdout, json_array_size(findings), true);
    }
    return json_array_size(findings) > 0 ? CTL_EXPLAINED : 0;
}

static bool is_for_program(const struct list *list) {
    bool found = false;
    for (size_t i = 0; i < list->count; i++)
        found |= list->entries[i].is_for_program;
    return found;
}

static int examine_streams(struct ctl *ctl, const struct options *options) {
    CLEANUP(evidence_clear) struct evidence evidence = {0};
    const double watch_s = options->timeout_s < 0 ? EVIDENCE_WATCH_S : options->timeout_s;
    if (options->all && (options->join || groups_are_named(ctl)))
        return FAIL(&ctl->error, CTL_USAGE,
                    "--all follows what is joined already, so it takes no groups and no --join");
    int r = groups_read_channels(ctl, !options->all);
    if (r == 0 && options->join)
        r = joins_make_and_keep(ctl, is_for_program(&ctl->list), true);
    if (r == 0)
        r = evidence_start(&evidence, ctl);
    if (r < 0)
        return r;
    loop_set_timeout(ctl->loop, watch_s);
    while (evidence.observation.has_joined && ctl->loop->end == 0)
        observation_continue(&evidence.observation);
    r = evidence_finish(&evidence, ctl);
    if (r == 0)
        r = hold_renewal_end(ctl);
    if (r == 0 && options->join)
        output_remark("the holds of --join%s end with this command",
                      is_for_program(&ctl->list) ? ", and their delivery," : "");
    if (r == 0)
        r = ctl->json ? explain_in_json(&evidence, ctl) : explain_in_text(stdout, &evidence, ctl);
    return r > 0 ? CTL_EXPLAINED : r;
}

static int run(struct ctl *ctl, const void *given) {
    const struct options *options = given;
    return options->all || groups_are_named(ctl) ? examine_streams(ctl, options)
                                                 : examine_interfaces(ctl, options);
}

static const struct verb_option option_table[] = {
    OPTIONS_OF_CHANNELS,
    OPTION_FLAG("all", all),
    OPTION_FLAG("join", join),
    OPTION_SECONDS("timeout", timeout_s, 0.1),
    {0},
};

const struct verb verb_doctor = {
    .name = "doctor",
    .run = run,
    .is_live = true,
    .options = option_table,
    VERB_DEFAULTS(.timeout_s = -1),
    .synopsis = "[-i IFACE] [--all] [--join] [-f FILE] [[SOURCE@]GROUP[:PORT]...]",
    .summary = "say why a stream does not arrive",
    .details =
        "With groups, it follows their streams through this host, and shows where each ends. Name\n"
        "the port if a program is to receive it. To see the datagrams, it needs root.\n"
        "Without groups, it examines the interfaces and their queriers.\n\n" HELP_ONLY HELP_FILE
            HELP_SOURCE "      --all              follow everything that is joined\n"
        "      --join             join the groups for as long as doctor runs\n"
        "      --timeout S        watch for S seconds (default 3)\n"
        "\nIt exits with 1 if it finds a problem. Notes do not count.\n"
        "\nExamples:\n  sudo igmphctl doctor 239.1.1.1:5000\n  sudo igmphctl doctor -f "
        "channels.m3u\n"
        "  sudo igmphctl doctor --all\n  igmphctl doctor\n",
};

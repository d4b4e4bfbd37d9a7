#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/membership/dry_run.h"

struct options {
    bool dry_run, deliver, all;
};

static void print_left(const struct options *options, const struct group_set *groups,
                       const json_t *reply) {
    const long long released = message_integer(reply, "groups");
    const long long persisting = message_integer(reply, "persisting");
    const struct safe_text place = output_field(reply, "interface", "all interfaces");
    if (released == 0)
        printf("no runtime holds to release on %s", place.text);
    else if (options->all)
        printf("released the runtime holds of %lld group%s on %s", released,
               util_plural((uint64_t)released), place.text);
    else
        printf("%s %s on %s", persisting > 0 ? "released a hold on" : "left",
               group_text_summary(groups).text, place.text);
    if (persisting == 1)
        printf("; 1 membership persists, as it still has a holder");
    else if (persisting > 1)
        printf("; %lld memberships persist, as they still have holders", persisting);
    putchar('\n');
}

static int leave_part(struct cli *cli, const struct options *options, const struct list_part *part,
                      bool check) {
    AUTO_JSON json_t *reply = NULL;
    json_t *parameters = json_pack("{sb sb}", "all", options->all, "deliver", options->deliver);
    if (check)
        json_object_set_new(parameters, "check", json_true());
    const int r =
        cli_call(cli, groups_interface(cli, part), "Leave", parameters, &part->groups, &reply);
    if (r == 0 && !check && cli->json)
        output_json_line(reply);
    else if (r == 0 && !check)
        print_left(options, &part->groups, reply);
    return r;
}

/* What was joined with -i may be left without, wherever its routes lead. */
static int leave_unrouted(struct cli *cli, const struct options *options) {
    const struct error cause = cli->error;
    struct list_part whole = {0};
    const int r = list_merge(&cli->list, &whole.groups) < 0
                      ? -ENOMEM
                      : leave_part(cli, options, &whole, false);
    group_set_clear(&whole.groups);
    cli->error = cause;
    return r;
}

/* With several interfaces, nothing is left until it is known that all can be. */
static int run(struct cli *cli, const void *given) {
    const struct options *options = given;
    const struct list *list = &cli->list;
    if (options->dry_run)
        return dry_run_print(cli);
    cli->follows_routes = !options->all;
    int r = groups_read(cli, !options->all);
    if (r == 0)
        r = cli_remark_on_namespace(cli);
    if (r < 0)
        return r;
    if (list->part_count == 0 && cli->leg_links[0][0])
        return FAIL(&cli->error, CLI_USAGE, "without groups, one request takes one interface");
    if (list->part_count == 0)
        return leave_part(cli, options, &(struct list_part){0}, false);
    for (size_t i = 0; r == 0 && (list->part_count > 1 || cli->is_routed) && i < list->part_count;
         i++)
        r = leave_part(cli, options, &list->parts[i], true);
    if (r == -EREMOTE && cli->is_routed)
        return leave_unrouted(cli, options);
    for (size_t i = 0; r == 0 && i < list->part_count; i++)
        r = leave_part(cli, options, &list->parts[i], false);
    return r;
}

const struct verb verb_leave = {
    .name = "leave",
    .run = run,
    VERB_OPTIONS(OPTIONS_OF_PAIRS, OPTION_FLAG("dry-run", dry_run), OPTION_FLAG("deliver", deliver),
                 OPTION_FLAG("all", all)),
    VERB_DEFAULTS(.dry_run = false),
    .synopsis = "[-i IFACE] [--all] [-f FILE] GROUPS...",
    .summary = "undo one join of each group",
    .details = HELP_JOIN_ON HELP_FILE HELP_SOURCE HELP_PAIR HELP_DRY_RUN
    "      --all              undo every join of the groups. If you name no groups or no\n"
    "                         interface, it applies to all of them\n"
    "      --deliver          if there is a choice, undo a join that was made with --deliver\n"
    "\nJoins are counted. A group stays joined while the configuration, another join or a\n"
    "running command still wants it.\n"
    "\nExamples:\n"
    "  igmphctl leave eth0 239.1.1.1\n"
    "  igmphctl leave --all -i eth0\n",
};

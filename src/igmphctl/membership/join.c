#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/joins.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/membership/dry_run.h"

#include <unistd.h>

struct options {
    struct join_request request;
    bool dry_run, wait;
};

static void print_joined(struct join_request request, const struct group_set *groups,
                         const json_t *reply) {
    const long long known = message_integer(reply, "groups") - message_integer(reply, "added");
    const struct safe_text link = output_field(reply, "link", "up");
    printf("joined %s on %s%s", group_text_summary(groups).text,
           output_field(reply, "interface", "").text, request.deliver ? ", with delivery" : "");
    if (known > 0)
        printf("; %lld already had a holder", known);
    if (strcmp(link.text, "up") != 0)
        printf("; waiting for the link (%s)", link.text);
    puts(request.hold ? "; holding until interrupted" : "");
}

static void print_outcome(const struct cli *cli, struct join_request request,
                          const struct group_set *groups, const json_t *reply) {
    if (cli->json)
        output_json_line(reply);
    else
        print_joined(request, groups, reply);
    if (message_integer(reply, "undelivered") > 0)
        output_remark("warning: %lld groups are not delivered yet; `igmphctl doctor` says why",
                      message_integer(reply, "undelivered"));
    output_warnings(reply);
}

static int run(struct cli *cli, const void *given) {
    const struct options *options = given;
    CLEANUP(joins_clear) struct joins joins = {options->request};
    if (options->dry_run)
        return dry_run_print(cli);
    cli->follows_routes = true;
    int r = groups_read(cli, true);
    if (r == 0)
        r = cli_remark_on_namespace(cli);
    if (r == 0)
        r = joins_make(cli, &joins);
    if (r == 0 && (options->wait || isatty(STDERR_FILENO)))
        r = joins_await_reports(cli, &joins);
    if (r == 0 && joins.request.hold && (r = loop_start(cli->loop, &cli->error)) == 0)
        loop_catch_signals(cli->loop);
    if (r < 0)
        return r;
    for (size_t i = 0; i < joins.count; i++)
        print_outcome(cli, joins.request, &cli->list.parts[i].groups, joins.all[i].reply);

    if (!joins.request.hold)
        return 0;
    r = joins_keep(cli, &joins);
    while (r == 0)
        r = loop_turn(cli->loop, LOOP_FOR_EVER);
    return r == -EINTR ? hold_renewal_end(cli) : r;
}

const struct verb verb_join = {
    .name = "join",
    .run = run,
    VERB_OPTIONS(OPTIONS_OF_PAIRS, OPTION_FLAG("dry-run", dry_run),
                 OPTION_FLAG("deliver", request.deliver), OPTION_FLAG("hold", request.hold),
                 OPTION_FLAG("wait", wait), OPTION_FLAG("allow-missing", request.allow_missing)),
    VERB_DEFAULTS(.dry_run = false),
    .synopsis = "[-i IFACE] [--deliver] [--hold] [-f FILE] GROUPS...",
    .summary = "join groups",
    .details = HELP_JOIN_ON HELP_FILE HELP_SOURCE HELP_PAIR HELP_DRY_RUN
    "      --deliver          let programs that only bind the port receive the groups\n"
    "      --hold             keep running, and leave the groups when interrupted\n"
    "      --wait             wait until each group has been reported (default on a terminal)\n"
    "      --allow-missing    accept an interface that does not exist yet\n"
    "\nExamples:\n"
    "  igmphctl join eth0 239.1.1.1\n"
    "  igmphctl join -i eth0 --deliver 239.1.1.1+50\n"
    "  igmphctl join -i eth1 --hold -f channels.txt\n",
};

/* igmphctl: controls igmphd. */
#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/command_line.h"
#include "igmphctl/verbs.h"

#include <getopt.h>
#include <limits.h>

/* So that the hint after a mistake in the options can name the verb's help. */
static const char *guess_verb(int argc, char **argv) {
    const struct verb *verb;
    for (int i = 1; i < argc; i++)
        if (verbs_find(argv[i], &verb, NULL) == 0)
            return verb->name;
    return NULL;
}

/* smcroutectl has "show", "show groups" and "show interfaces". */
static const char *read_verb(int argc, char **argv) {
    const char *name = argv[optind++];
    if (strcmp(name, "show") != 0)
        return name;
    const char *what = optind < argc ? argv[optind] : "";
    optind += strcmp(what, "groups") == 0 || strcmp(what, "interfaces") == 0;
    return strcmp(what, "interfaces") == 0 ? "status" : "list";
}

static int run_verb(struct cli *cli, const struct verb *verb, const struct command_line *line) {
    AUTO_FREE void *options = malloc(MAX(verb->options_size, 1));
    if (!options)
        return FAIL_MEMORY(&cli->error);
    if (verb->defaults)
        memcpy(options, verb->defaults, verb->options_size);
    int r = command_line_apply(line, cli, verb, options);
    if (r == 0 && !verb->synopsis[0] && cli->argument_count > 0)
        return FAIL(&cli->error, CLI_USAGE, "%s takes no arguments", verb->name);
    if (r == 0 && verb->is_live)
        r = loop_start(cli->loop, &cli->error);
    return r < 0 ? r : verb->run(cli, options);
}

static int run(struct cli *cli, int argc, char **argv) {
    CLEANUP(command_line_clear) struct command_line line = {0};
    const struct verb *verb = NULL;
    int r = command_line_read(&line, cli, argc, argv);
    if (r < 0)
        cli->verb = guess_verb(argc, argv);
    if (r == 0 && optind < argc &&
        (strcmp(argv[optind], "help") == 0 || strcmp(argv[optind], "version") == 0))
        *(argv[optind++][0] == 'h' ? &line.help : &line.version) = true;
    if (r == 0 && optind < argc)
        r = verbs_find(read_verb(argc, argv), &verb, &cli->error);
    if (r < 0)
        return r;
    if (line.help)
        verbs_print_help(verb);
    else if (line.version)
        puts("igmphctl " IGMPHD_VERSION);
    if (line.help || line.version)
        return 0;
    if (!verb)
        return FAIL(&cli->error, CLI_USAGE, "a verb is needed, such as join, list or status");

    cli->verb = verb->name;
    cli->arguments = argv + optind;
    cli->argument_count = (size_t)(argc - optind);
    return run_verb(cli, verb, &line);
}

int main(int argc, char **argv) {
    AUTO_FREE const char **files = calloc((size_t)argc, sizeof(*files));
    AUTO_FREE const char **pairs = calloc((size_t)argc, sizeof(*pairs));
    const char *socket = getenv("IGMPHD_SOCKET");
    char room[PATH_MAX];
    struct cli cli = {
        .files = files,
        .pairs = pairs,
        .socket = socket && *socket ? socket : cli_default_socket(room, sizeof(room)),
        .reports = json_array(),
        .loop = &(struct loop){0},
        .client = CLIENT_INIT,
    };
    int r = files && pairs ? run(&cli, argc, argv) : FAIL_MEMORY(&cli.error);
    hold_renewal_end(&cli);
    client_close(&cli.client);
    list_clear(&cli.list);
    json_decref(cli.reports);
    struct error unwritten;
    if (loop_drain(cli.loop, &unwritten) < 0 && r >= 0)
        r = FAIL(&cli.error, -EIO, "%s", unwritten.text);
    if (r < 0 && r != CLI_EXPLAINED)
        output_remark("%s", cli.error.text);
    if (r == CLI_USAGE)
        fprintf(stderr, "Try 'igmphctl %s%s--help'.\n", cli.verb ? cli.verb : "",
                cli.verb ? " " : "");
    if (!loop_close(cli.loop) && r >= 0)
        r = CLI_EXPLAINED;
    return r >= 0 ? 0 : r == CLI_USAGE ? 2 : r == CLI_UNREACHABLE ? 3 : 1;
}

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

static int run_verb(struct ctl *ctl, const struct verb *verb, const struct command_line *line) {
    AUTO_FREE void *options = malloc(MAX(verb->options_size, 1));
    if (!options)
        return FAIL_MEMORY(&ctl->error);
    if (verb->defaults)
        memcpy(options, verb->defaults, verb->options_size);
    int r = command_line_apply(line, ctl, verb, options);
    if (r == 0 && !verb->synopsis[0] && ctl->argument_count > 0)
        return FAIL(&ctl->error, CTL_USAGE, "%s takes no arguments", verb->name);
    if (r == 0 && verb->is_live)
        r = loop_start(ctl->loop, &ctl->error);
    return r < 0 ? r : verb->run(ctl, options);
}

static int run(struct ctl *ctl, int argc, char **argv) {
    CLEANUP(command_line_clear) struct command_line line = {0};
    const struct verb *verb = NULL;
    int r = command_line_read(&line, ctl, argc, argv);
    if (r < 0)
        ctl->verb = guess_verb(argc, argv);
    if (r == 0 && optind < argc &&
        (strcmp(argv[optind], "help") == 0 || strcmp(argv[optind], "version") == 0))
        *(argv[optind++][0] == 'h' ? &line.help : &line.version) = true;
    if (r == 0 && optind < argc)
        r = verbs_find(read_verb(argc, argv), &verb, &ctl->error);
    if (r < 0)
        return r;
    if (line.help)
        verbs_print_help(verb);
    else if (line.version)
        puts("igmphctl " IGMPHD_VERSION);
    if (line.help || line.version)
        return 0;
    if (!verb)
        return FAIL(&ctl->error, CTL_USAGE, "a verb is needed, such as join, list or status");

    ctl->verb = verb->name;
    ctl->arguments = argv + optind;
    ctl->argument_count = (size_t)(argc - optind);
    return run_verb(ctl, verb, &line);
}

int main(int argc, char **argv) {
    AUTO_FREE const char **files = calloc((size_t)argc, sizeof(*files));
    const char *socket = getenv("IGMPHD_SOCKET");
    char room[PATH_MAX];
    struct ctl ctl = {
        .files = files,
        .socket = socket && *socket ? socket : ctl_default_socket(room, sizeof(room)),
        .reports = json_array(),
        .loop = &(struct loop){0},
        .client = CLIENT_INIT,
    };
    int r = files ? run(&ctl, argc, argv) : FAIL_MEMORY(&ctl.error);
    hold_renewal_end(&ctl);
    client_close(&ctl.client);
    list_clear(&ctl.list);
    json_decref(ctl.reports);
    struct error unwritten;
    if (loop_drain(ctl.loop, &unwritten) < 0 && r >= 0)
        r = FAIL(&ctl.error, -EIO, "%s", unwritten.text);
    if (r < 0 && r != CTL_EXPLAINED)
        output_remark("%s", ctl.error.text);
    if (r == CTL_USAGE)
        fprintf(stderr, "Try 'igmphctl %s%s--help'.\n", ctl.verb ? ctl.verb : "",
                ctl.verb ? " " : "");
    if (!loop_close(ctl.loop) && r >= 0)
        r = CTL_EXPLAINED;
    return r >= 0 ? 0 : r == CTL_USAGE ? 2 : r == CTL_UNREACHABLE ? 3 : 1;
}

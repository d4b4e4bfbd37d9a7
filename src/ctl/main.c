/* igmphctl: controls igmphd. */
#include "base/suggest.h"
#include "client/output.h"
#include "ctl/verbs.h"
#include "lists/group_text.h"
#include "streams/numbered.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

#define GLOBAL_OPTIONS "sjhV"
#define SECONDS_MAX 1e8

static const struct option options[] = {
    {"socket", required_argument, NULL, 's'},
    {"json", no_argument, NULL, 'j'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {"interface", required_argument, NULL, 'i'},
    {"file", required_argument, NULL, 'f'},
    {"format", required_argument, NULL, 'F'},
    {"dry-run", no_argument, NULL, 'D'},
    {"join", no_argument, NULL, 'J'},
    {"source", required_argument, NULL, 'u'},
    {"deliver", no_argument, NULL, 'd'},
    {"hold", no_argument, NULL, 'H'},
    {"wait", no_argument, NULL, 'w'},
    {"allow-missing", no_argument, NULL, 'm'},
    {"all", no_argument, NULL, 'a'},
    {"ttl", required_argument, NULL, 't'},
    {"no-loop", no_argument, NULL, 'L'},
    {"count", required_argument, NULL, 'c'},
    {"interval", required_argument, NULL, 'n'},
    {"rate", required_argument, NULL, 'R'},
    {"size", required_argument, NULL, 'z'},
    {"timeout", required_argument, NULL, 'T'},
    {"raw", no_argument, NULL, 'r'},
    {"once", no_argument, NULL, 'o'},
    {"sort", required_argument, NULL, 'S'},
    {0},
};

static const char *option_name(int code) {
    const struct option *option = options;
    while (option->name && option->val != code)
        option++;
    return option->name;
}

static int read_number(struct ctl *ctl, int code, uint32_t min, uint32_t max, uint32_t *number) {
    if (util_parse_number(optarg, strlen(optarg), max, number) && *number >= min)
        return 0;
    return FAIL(&ctl->error, CTL_USAGE, "--%s must be a whole number from %u to %u, not %.40s",
                option_name(code), min, max, optarg);
}

static int read_seconds(struct ctl *ctl, int code, double *seconds) {
    char *end;
    *seconds = strtod(optarg, &end);
    if (end != optarg && !*end && *seconds >= 0 && *seconds <= SECONDS_MAX)
        return 0;
    return FAIL(&ctl->error, CTL_USAGE, "--%s must be a number of seconds such as 0.5, not %.40s",
                option_name(code), optarg);
}

static int read_rate(struct ctl *ctl) {
    if (read_seconds(ctl, 'R', &ctl->rate) == 0 && ctl->rate >= 1 / SECONDS_MAX)
        return 0;
    return FAIL(&ctl->error, CTL_USAGE,
                "--rate must be a number of datagrams a second such as 100, not %.40s", optarg);
}

static int read_source(struct ctl *ctl) {
    const int r = group_text_parse_source(optarg, strlen(optarg),
                                          &ctl->sources[ctl->source_count++], &ctl->error);
    if (r < 0)
        error_prefix(&ctl->error, "--source %.40s: ", optarg);
    return r;
}

static bool *flag_of(struct ctl *ctl, int code) {
    static const char codes[] = "jdHwmaLroDJ";
    bool *const flags[] = {&ctl->json,          &ctl->deliver, &ctl->hold,    &ctl->wait,
                           &ctl->allow_missing, &ctl->all,     &ctl->no_loop, &ctl->raw,
                           &ctl->once,          &ctl->dry_run, &ctl->hold};
    const char *found = strchr(codes, code);
    return found ? flags[found - codes] : NULL;
}

static int read_option(struct ctl *ctl, int code) {
    switch (code) {
    case 's':
        ctl->socket = optarg;
        return 0;
    case 'i':
        if (ctl->interface)
            return FAIL(&ctl->error, CTL_USAGE, "one request takes one interface");
        ctl->interface = optarg;
        return 0;
    case 'f':
        ctl->files[ctl->file_count++] = optarg;
        return 0;
    case 'F':
        return list_find_format(optarg, &ctl->format, &ctl->error) < 0 ? CTL_USAGE : 0;
    case 'u':
        return read_source(ctl);
    case 'S':
        ctl->sort = optarg;
        return 0;
    case 't':
        return read_number(ctl, code, 0, 255, &ctl->ttl);
    case 'c':
        return read_number(ctl, code, 1, UINT32_MAX, &ctl->count);
    case 'z':
        return read_number(ctl, code, 1, UDP_PAYLOAD_MAX, &ctl->size);
    case 'n':
        return read_seconds(ctl, code, &ctl->interval_s);
    case 'R':
        return read_rate(ctl);
    case 'T':
        return read_seconds(ctl, code, &ctl->timeout_s);
    default:
        if (flag_of(ctl, code))
            *flag_of(ctl, code) = true;
        return 0;
    }
}

static int refuse_option(struct ctl *ctl, const char *argument) {
    char typed[41];
    snprintf(typed, sizeof(typed), "%.*s", (int)strcspn(argument, "="), argument);
    struct suggestion suggestion = {.typed = typed + strspn(typed, "-")};
    for (const struct option *option = options; option->name; option++)
        suggest_offer(&suggestion, option->name);
    error_format(&ctl->error, suggestion.distance == 0 ? "%s takes no value" : "unknown option %s",
                 typed);
    if (suggestion.distance > 0 && suggestion.distance <= 2)
        error_append(&ctl->error, "; did you mean --%s?", suggestion.nearest);
    return CTL_USAGE;
}

/* So that the hint after a mistake in the options can name the verb's help. */
static const char *guess_verb(int argc, char **argv) {
    const struct verb *verb;
    struct error unused;
    for (int i = 1; i < argc; i++)
        if (verbs_find(argv[i], &verb, &unused) == 0)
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

static int read_options(struct ctl *ctl, int argc, char **argv, bool given[128]) {
    opterr = 0;
    for (int code; (code = getopt_long(argc, argv, ":s:jhVi:f:", options, NULL)) != -1;) {
        const bool is_short = code == '?' && optopt && strncmp(argv[optind - 1], "--", 2) != 0;
        if (is_short)
            return FAIL(&ctl->error, CTL_USAGE, "unknown option -%c", optopt);
        if (code == '?')
            return refuse_option(ctl, argv[optind - 1]);
        if (code == ':')
            return FAIL(&ctl->error, CTL_USAGE, "a value must follow %.40s", argv[optind - 1]);
        given[code] = true;
        const int r = read_option(ctl, code);
        if (r < 0)
            return r;
    }
    return 0;
}

static int run(struct ctl *ctl, int argc, char **argv) {
    bool given[128] = {0};
    const struct verb *verb = NULL;
    int r = read_options(ctl, argc, argv, given);
    if (r < 0)
        ctl->verb = guess_verb(argc, argv);
    if (r == 0 && optind < argc &&
        (strcmp(argv[optind], "help") == 0 || strcmp(argv[optind], "version") == 0))
        given[argv[optind++][0] == 'h' ? 'h' : 'V'] = true;
    if (r == 0 && optind < argc)
        r = verbs_find(read_verb(argc, argv), &verb, &ctl->error);
    if (r < 0)
        return r;
    if (given['h'])
        verbs_print_help(verb);
    else if (given['V'])
        puts("igmphctl " IGMPHD_VERSION);
    if (given['h'] || given['V'])
        return 0;
    if (!verb)
        return FAIL(&ctl->error, CTL_USAGE, "a verb is needed, such as join, list or status");

    ctl->verb = verb->name;
    ctl->arguments = argv + optind;
    ctl->argument_count = (size_t)(argc - optind);
    for (int code = 1; code < 128; code++)
        if (given[code] && !strchr(GLOBAL_OPTIONS, code) && !strchr(verb->options, code))
            return FAIL(&ctl->error, CTL_USAGE, "%s does not take --%s", verb->name,
                        option_name(code));
    if (!verb->synopsis[0] && ctl->argument_count > 0)
        return FAIL(&ctl->error, CTL_USAGE, "%s takes no arguments", verb->name);
    return verb->run(ctl);
}

int main(int argc, char **argv) {
    AUTO_FREE const char **files = calloc((size_t)argc, sizeof(*files));
    AUTO_FREE uint32_t *sources = calloc((size_t)argc, sizeof(*sources));
    const char *socket = getenv("IGMPHD_SOCKET");
    struct ctl ctl = {
        .files = files,
        .sources = sources,
        .socket = socket && *socket ? socket : VARLINK_RUNTIME_DIR "/" VARLINK_SOCKET_NAME,
        .ttl = 1, /* RFC 1112 section 6.1 */
        .interval_s = -1,
        .timeout_s = -1,
        .rate = -1,
        .reports = json_array(),
        .client = CLIENT_INIT,
    };
    int r = files && sources ? run(&ctl, argc, argv) : FAIL_MEMORY(&ctl.error);
    client_close(&ctl.client);
    list_clear(&ctl.list);
    json_decref(ctl.reports);
    if ((fflush(stdout) != 0 || ferror(stdout)) && r >= 0)
        r = FAIL(&ctl.error, -EIO, "cannot write the output");
    if (r < 0 && r != CTL_EXPLAINED)
        output_remark("%s", ctl.error.text);
    if (r == CTL_USAGE)
        fprintf(stderr, "Try 'igmphctl %s%s--help'.\n", ctl.verb ? ctl.verb : "",
                ctl.verb ? " " : "");
    return r >= 0 ? 0 : r == CTL_USAGE ? 2 : r == CTL_UNREACHABLE ? 3 : 1;
}

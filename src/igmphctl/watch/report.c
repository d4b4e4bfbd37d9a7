#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/watch/report_print.h"
#include "igmphctl/watch/report_time.h"
#include "lib/lists/list_index.h"

#include <sys/stat.h>
#include <unistd.h>

#define DEFAULT_RANGE_MS 86400000

struct options {
    const char *record, *since, *until;
    bool incidents, csv;
};

/* Chooses the channels that the command names. */
struct channel_filter {
    const struct cli *cli;
    struct channels named;
    struct group_set found;
    int failure;
};

static int read_time(struct cli *cli, const char *option, const char *text, double now_s,
                     int64_t *time_ms) {
    double time_s;
    if (report_time_parse(text, now_s, &time_s, &cli->error) < 0) {
        error_prefix(&cli->error, "--%s %.60s: ", option, text);
        return CLI_USAGE;
    }
    *time_ms = (int64_t)(time_s * 1000 + 0.5);
    return 0;
}

/* Without --until there is no end, so that a clock that was set back hides nothing. */
static int read_range(struct cli *cli, const struct options *options, struct record_query *query) {
    const double now_s = clock_wall_s();
    int64_t end_ms;
    int r = read_time(cli, "until", options->until ? options->until : "now", now_s, &end_ms);
    if (r < 0)
        return r;
    query->until_ms = options->until ? end_ms : INT64_MAX;
    query->since_ms = end_ms - DEFAULT_RANGE_MS;
    if (options->since)
        r = read_time(cli, "since", options->since, now_s, &query->since_ms);
    if (r == 0 && query->since_ms >= query->until_ms)
        return FAIL(&cli->error, CLI_USAGE,
                    "--since must be before --until; a bare date means the start of that day");
    return r;
}

static int read_record(struct cli *cli, const char *given, struct record_query query,
                       struct record_result *result) {
    AUTO_FREE char *path = realpath(given ? given : RECORD_OF_SERVICE, NULL);
    struct stat status;
    int r;
    if (path && access(path, R_OK) == 0 && stat(path, &status) == 0)
        r = S_ISREG(status.st_mode) ? record_read(result, path, query, &cli->error)
                                    : FAIL(&cli->error, -EIO, "it is not a regular file");
    else
        r = FAIL(&cli->error, -EIO, "%s%s", strerror(errno),
                 given             ? ""
                 : errno == ENOENT ? "; enable igmphd-watch.service, or name a file with --record"
                                   : "; it is for root and the group igmph");
    if (r < 0)
        error_prefix(&cli->error,
                     "cannot read the record %.300s: ", given ? given : RECORD_OF_SERVICE);
    return r < 0 ? -EIO : 0;
}

static bool may_be_same(uint32_t first, uint32_t second) {
    return first == second || first == 0 || second == 0; /* SOURCE_ANY and PORT_ANY */
}

static bool is_named(const struct recorded_channel *channel, void *context) {
    struct channel_filter *filter = context;
    const struct channel_key *key = &channel->key;
    const struct cli *cli = filter->cli;
    if (cli->interface ? strcmp(cli->interface, key->link.name) != 0
                       : cli->leg_links[0][0] && strcmp(cli->leg_links[0], key->link.name) != 0 &&
                             strcmp(cli->leg_links[1], key->link.name) != 0)
        return false;
    filter->named.count = 0;
    filter->failure |= list_index_find(&cli->list, key->link.name, key->group, &filter->named);
    FOR_EACH (named, filter->named.all, filter->named.count)
        if (may_be_same(named->source, key->source) && may_be_same(named->port, key->port)) {
            filter->failure |= group_set_add(&filter->found, key->group, key->group);
            return true;
        }
    return cli->list.count == 0;
}

static int choose_channels(struct cli *cli, const struct group_set *named,
                           struct record_result *result) {
    struct channel_filter filter = {cli};
    AUTO_SET struct group_set groups = {0};
    AUTO_SET struct group_set unwatched = {0};
    record_result_filter(result, is_named, &filter);
    group_set_normalise(&filter.found);
    const bool has_failed = filter.failure < 0 || group_set_flatten(&groups, named) < 0 ||
                            group_set_subtract(&unwatched, &groups, &filter.found) < 0;
    channels_clear(&filter.named);
    group_set_clear(&filter.found);
    if (result->last_ms > 0)
        output_remark("nothing was watched in that time; the record goes from %s to %s",
                      record_output_time(result->first_ms, false).text,
                      record_output_time(result->last_ms, false).text);
    else if (unwatched.count > 0)
        output_remark("not watched in that time: %s", group_text_summary(&unwatched).text);
    else if (result->count == 0)
        output_remark("nothing was watched%s%s in that time",
                      cli->interface ? " on the interface " : "",
                      cli->interface ? cli->interface : "");
    return has_failed ? FAIL_MEMORY(&cli->error) : 0;
}

static int run(struct cli *cli, const void *given) {
    const struct options *options = given;
    struct record_query query = {.with_incidents = options->incidents};
    CLEANUP(record_result_clear) struct record_result result = {0};
    AUTO_SET struct group_set named = {0};
    if (options->csv && cli->json)
        return FAIL(&cli->error, CLI_USAGE, "--csv and --json exclude each other");
    int r = read_range(cli, options, &query);
    if (r == 0)
        r = groups_read_filter(cli, false, &named);
    if (r == 0 && cli->interface && report_time_parse(cli->interface, 0, &(double){0}, NULL) == 0)
        return FAIL(&cli->error, CLI_USAGE, "a time needs its option, as in --since %.40s",
                    cli->interface);
    if (r == 0)
        r = read_record(cli, options->record, query, &result);
    if (r == 0)
        r = choose_channels(cli, &named, &result);
    if (r < 0)
        return r;
    if (cli->json)
        return report_print_json(&result) < 0 ? FAIL_MEMORY(&cli->error) : 0;
    if (options->csv)
        record_output_csv(stdout, &result);
    else
        report_print_tables(&result);
    return 0;
}

const struct verb verb_report = {
    .name = "report",
    .run = run,
    VERB_OPTIONS(OPTIONS_OF_PAIRS, OPTION_TEXT("record", record), OPTION_TEXT("since", since),
                 OPTION_TEXT("until", until), OPTION_FLAG("incidents", incidents),
                 OPTION_FLAG("csv", csv)),
    VERB_DEFAULTS(0),
    .synopsis = "[--record FILE] [--since TIME] [--until TIME] [--incidents] [--csv] [GROUPS...]",
    .summary = "say how long each channel was out, from the record of watch",
    .details = HELP_ONLY HELP_FILE HELP_SOURCE HELP_PAIR
    "      --record FILE      the record to read (default " RECORD_OF_SERVICE ")\n"
    "      --since TIME       the start (default: 24 hours before the end)\n"
    "      --until TIME       the end (default: now)\n"
    "      --incidents        also list each time of silence or damage\n"
    "      --csv              print CSV, with a row for each channel or for each incident\n"
    "\nA TIME is today, yesterday, a span such as 7d, or a date such as \"2026-03-02 14:30\".\n"
    "A day without a time means its start. The worst channel comes first.\n"
    "\nExamples:\n  igmphctl report --since yesterday --until today\n"
    "  igmphctl report --since 7d --incidents 239.1.1.1\n"
    "  igmphctl report --since 30d --csv > availability.csv\n",
};

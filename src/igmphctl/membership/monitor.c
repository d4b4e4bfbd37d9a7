#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"

#include <signal.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

struct options {
    double timeout_s; /* negative if not given */
};

struct name_column {
    struct channel_names names;
    int width;
};

static void print_line(const json_t *event, struct name_cell name) {
    const double when = message_number(event, "time");
    const time_t seconds = (time_t)when;
    struct tm local;
    char clock[16] = "";
    char groups[48];
    if (localtime_r(&seconds, &local))
        strftime(clock, sizeof(clock), "%T", &local);
    const int length =
        snprintf(groups, sizeof(groups), "%.15s", output_field(event, "group", "-").text);
    if (message_string(event, "group") && message_integer(event, "count") > 1)
        snprintf(groups + length, 24, "+%lld", message_integer(event, "count"));
    printf("%s.%03d %-8s %-10s %-15s %s%s", clock, (int)((when - (double)seconds) * 1000),
           output_field(event, "interface", "-").text, output_field(event, "event", "").text,
           groups, name.text, output_field(event, "detail", "").text);
    output_sources(event);
    putchar('\n');
}

static int print_event(struct cli *cli, json_t *event, void *context) {
    struct name_column *names = context;
    if (channel_text_find(&names->names, event, &cli->error) < 0)
        return -ENOMEM;
    channel_text_add_fields(&names->names, event);
    if (cli->json)
        output_json_line(event);
    else
        print_line(event,
                   channel_text_cell(channel_text_names(&names->names.found).text, names->width));
    return fflush(stdout) == 0 ? 0 : FAIL(&cli->error, -EIO, "cannot write the output");
}

/* Every line is flushed, and a signal is how a monitor is meant to end. */
static void on_signal(UNUSED int number) {
    _exit(0);
}

static void end_after(double seconds) {
    const suseconds_t microseconds = (suseconds_t)((seconds - (double)(time_t)seconds) * 1e6);
    signal(SIGALRM, on_signal);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {(time_t)seconds, microseconds}}, NULL);
}

static int run(struct cli *cli, const void *given) {
    const struct options *options = given;
    AUTO_SET struct group_set groups = {0};
    int r = groups_read_filter(cli, false, &groups);
    if (r < 0)
        return r;
    if (options->timeout_s < 0)
        client_set_timeout(&cli->client, 0);
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    /* A daemon that cannot start says so at once, and is not waited for. */
    AUTO_JSON json_t *status = NULL;
    r = cli_remark_on_namespace(cli);
    if (r == 0)
        r = cli_call(cli, cli->interface, "Status", json_object(), NULL, &status);
    struct name_column names = {0};
    if (r == 0)
        r = channel_names_open(&names.names, cli);
    if (r == 0) {
        names.width = channel_text_width(&names.names);
        client_set_timeout(&cli->client, 0);
        if (options->timeout_s >= 0)
            end_after(options->timeout_s);
        do
            r = cli_stream(cli, cli->interface, "Monitor", &groups, "events", print_event, &names);
        while (r == CLI_UNREACHABLE && (r = hold_renewal_reconnect(cli, -1)) == 0);
    }
    channel_names_clear(&names.names);
    return r;
}

const struct verb verb_monitor = {
    .name = "monitor",
    .run = run,
    VERB_OPTIONS(OPTIONS_OF_CHANNELS, OPTION_SECONDS("timeout", timeout_s, 0.1)),
    VERB_DEFAULTS(.timeout_s = -1),
    .synopsis = "[-i IFACE] [--timeout S] [-f FILE] [GROUPS...]",
    .summary = "follow queries, reports, joins, leaves and links",
    .details = HELP_ONLY HELP_FILE HELP_SOURCE "      --timeout S        stop after S seconds\n"
                                               "\nExample:\n  igmphctl monitor eth0 239.1.1.1\n",
};

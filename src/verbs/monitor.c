/* The verb monitor. */
#include "client/groups.h"
#include "client/hold_renewal.h"
#include "client/names.h"
#include "client/output.h"
#include "verbs/verb.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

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

static int print_event(struct ctl *ctl, json_t *event, void *name_width) {
    names_add_field(&ctl->list, event);
    if (ctl->json)
        output_json_line(event);
    else
        print_line(event, names_cell(names_find(&ctl->list, event), *(const int *)name_width));
    return fflush(stdout) == 0 ? 0 : FAIL(&ctl->error, -EIO, "cannot write the output");
}

/* Every line is flushed, and being interrupted is how a monitor is meant to end. */
static void on_signal(int number) {
    (void)number;
    _exit(0);
}

static int run(struct ctl *ctl, UNUSED const void *options) {
    AUTO_SET struct group_set groups = {0};
    int r = groups_read_filter(ctl, false, &groups);
    if (r < 0)
        return r;
    client_set_patience(&ctl->client, 0);
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    /* A daemon that cannot start says so at once, and is not waited for. */
    AUTO_JSON json_t *status = NULL;
    r = ctl_call(ctl, ctl->interface, "Status", json_object(), NULL, &status);
    if (r < 0)
        return r;
    int name_width = names_width(&ctl->list);
    do
        r = ctl_stream(ctl, ctl->interface, "Monitor", &groups, "events", print_event, &name_width);
    while (r == CTL_UNREACHABLE && (r = hold_renewal_reconnect(ctl)) == 0);
    return r;
}

static const struct verb_option option_table[] = {
    OPTION_INTERFACE, OPTION_FILE, OPTION_FORMAT, OPTION_SOURCE, {0},
};

const struct verb verb_monitor = {
    .name = "monitor",
    .run = run,
    .options = option_table,
    .synopsis = "[-i IFACE] [-f FILE] [GROUPS...]",
    .summary = "follow queries, reports, joins, leaves and links",
    .details = HELP_ONLY HELP_FILE HELP_SOURCE "\nExample:\n  igmphctl monitor eth0 239.1.1.1\n",
};

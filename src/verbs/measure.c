/* The verb measure. Its holds are client holds, so they end with it however it ends. */
#include "base/clock.h"
#include "capture/tap.h"
#include "client/groups.h"
#include "client/output.h"
#include "lists/list_index.h"
#include "verbs/verb.h"
#include "view/measure_report.h"

#include <string.h>
#include <unistd.h>

#define QUIET_S 1.2 /* just more than the interval of `igmphctl send` */
#define PATIENCE_S 5.0
#define BUFFER_BYTES (64 << 20)
#define PAUSE_NS 20000000
#define PROGRESS_EVERY_MS 100

struct options {
    uint32_t count;
    double timeout_s, interval_s;
};

struct measure {
    struct ctl *ctl;
    const struct options *options;
    struct group_set groups;
    bool has_ports;
    struct channels found; /* for the packet in hand */
    struct tap tap;
    int signals;
    struct trial trial;
    struct measure_report report;
    double counted_s; /* every packet up to this time has been counted */
    uint64_t progress_ms;
};

static bool is_of_a_channel(struct measure *measure, const struct tapped *tapped) {
    bool matches = false;
    measure->found.count = 0;
    list_index_find(&measure->ctl->list, measure->ctl->interface, tapped->group, &measure->found);
    for (size_t i = 0; i < measure->found.count; i++)
        matches |= channel_matches(&measure->found.all[i], tapped->source, tapped->port);
    return matches;
}

static void on_packet(void *context, struct tapped *tapped) {
    struct measure *measure = context;
    if (tapped->igmp || !measure->has_ports || is_of_a_channel(measure, tapped))
        trial_count(&measure->trial, tapped);
}

static void show_progress(struct measure *measure) {
    const struct trial *trial = &measure->trial;
    if (!isatty(STDERR_FILENO) || clock_now_ms() < measure->progress_ms + PROGRESS_EVERY_MS)
        return;
    measure->progress_ms = clock_now_ms();
    fprintf(stderr, "\r\033[Kround %u of %u: ", measure->report.rounds + 1,
            measure->options->count);
    if (trial->progress_s == 0)
        fputs("listening for streams that flow already", stderr);
    else if (trial->is_leaving)
        fprintf(stderr, "%zu of %zu left, waiting for silence", trial->left, trial->count);
    else
        fprintf(stderr, "%zu of %zu reported, %zu arriving", trial->reported, trial->count,
                trial->started);
}

static int capture_some(struct measure *measure) {
    const int r = ctl_wait(measure->signals, measure->tap.fd, clock_now_ns() + PAUSE_NS);
    measure->counted_s = clock_wall_s() - TAP_STRAGGLERS_S;
    tap_read(&measure->tap, on_packet, measure);
    show_progress(measure);
    if (tap_has_failed(&measure->tap))
        return FAIL(&measure->ctl->error, -ENETDOWN, "%s went down", measure->ctl->interface);
    return MIN(r, 0);
}

static int capture_until_settled(struct measure *measure) {
    int r = 0;
    while (r == 0 && !trial_is_settled(&measure->trial, measure->counted_s))
        r = capture_some(measure);
    return r;
}

static int call_for_groups(struct measure *measure, const char *method) {
    AUTO_JSON json_t *reply = NULL;
    return ctl_call(measure->ctl, measure->ctl->interface, method, json_pack("{sb}", "hold", true),
                    &measure->groups, &reply);
}

static int run_round(struct measure *measure) {
    struct trial *trial = &measure->trial;
    trial_join(trial, clock_wall_s());
    int r = call_for_groups(measure, "Join");
    if (r < 0)
        return r;
    r = capture_until_settled(measure);
    trial_leave(trial, measure->counted_s);
    const int left = r == 0 || r == -EINTR ? call_for_groups(measure, "Leave") : 0;
    if (r == 0)
        r = left < 0 ? left : capture_until_settled(measure);
    struct tally tally;
    if (r == 0 && (trial_end_round(trial, measure->counted_s, &tally) < 0 ||
                   measure_report_add_round(&measure->report, trial, &tally) < 0))
        return FAIL_MEMORY(&measure->ctl->error);
    return r;
}

static int run_rounds(struct measure *measure) {
    const struct measure_report *report = &measure->report;
    const double until_s = clock_wall_s() + measure->trial.quiet_s;
    int r = 0;
    while (r == 0 && measure->counted_s < until_s)
        r = capture_some(measure);
    while (r == 0 && report->rounds < measure->options->count &&
           (report->rounds == 0 || (measure->trial.version != 1 && report->most_forwarded > 0)))
        r = run_round(measure);
    if (measure->progress_ms != 0)
        fputs("\r\033[K", stderr);
    return r;
}

static int read_groups(struct measure *measure) {
    struct ctl *ctl = measure->ctl;
    if (measure->options->interval_s < 0.1)
        return FAIL(&ctl->error, CTL_USAGE, "--interval must be at least 0.1 for measure");
    int r = groups_read_channels(ctl, true);
    if (r < 0)
        return r;
    if (ctl->list.part_count > 1)
        return FAIL(&ctl->error, CTL_USAGE,
                    "these groups are for several interfaces; choose one with -i");
    ctl->interface = groups_interface(ctl, ctl->list.parts);
    for (size_t i = 0; i < ctl->list.count; i++)
        measure->has_ports |= ctl->list.entries[i].port != PORT_ANY;
    r = list_merge(&ctl->list, &measure->groups);
    if (r == 0)
        r = trial_init(&measure->trial, &measure->groups, measure->options->interval_s,
                       measure->options->timeout_s);
    if (r == -E2BIG)
        return FAIL(&ctl->error, r, "measure takes at most %u groups", TRIAL_GROUPS_MAX);
    if (r == 0 && measure->trial.count == 0)
        return FAIL(&ctl->error, -EINVAL, "cannot measure 224.0.0.1: it is always joined");
    return r < 0 ? FAIL_MEMORY(&ctl->error) : 0;
}

static int start_capture(struct measure *measure, const char *interface) {
    struct ctl *ctl = measure->ctl;
    const int r =
        interface ? tap_open(&measure->tap, interface, BUFFER_BYTES, TAP_MEASURE) : -ENODEV;
    if (r < 0)
        return FAIL(&ctl->error, -EIO, "cannot capture on %s: %s", interface ? interface : "it",
                    r == -EPERM ? "measure needs CAP_NET_RAW; run it as root" : strerror(-r));
    ctl->interface = measure->report.interface = interface;
    measure->signals = ctl_catch_signals(ctl);
    return MIN(measure->signals, 0);
}

static int print_report(struct measure *measure) {
    struct ctl *ctl = measure->ctl;
    if (measure->report.rounds == 0)
        return FAIL(&ctl->error, -EINTR, "interrupted before the first round had ended");
    measure->report.capture_drops = tap_drops(&measure->tap);
    AUTO_JSON json_t *results = measure_report_describe(&measure->report, &measure->trial);
    if (!results)
        return FAIL_MEMORY(&ctl->error);
    if (ctl->json)
        output_json_line(results);
    else
        measure_report_print(results);
    return measure->report.most_forwarded > 0 ? 0 : CTL_EXPLAINED;
}

static int run(struct ctl *ctl, const void *given) {
    struct measure measure = {.ctl = ctl, .options = given, .tap.fd = -1, .signals = -1};
    AUTO_JSON json_t *chosen = NULL;
    int r = read_groups(&measure);
    if (r == 0)
        r = ctl_require_own_namespace(ctl);
    if (r == 0)
        r = ctl_call(ctl, ctl->interface, "Resolve", json_object(), &measure.groups, &chosen);
    if (r == 0)
        r = start_capture(&measure, message_string(chosen, "interface"));
    if (r == 0)
        r = run_rounds(&measure);
    measure.report.interrupted = r == -EINTR;
    if (r == 0 || r == -EINTR)
        r = print_report(&measure);
    tap_close(&measure.tap);
    util_close(&measure.signals);
    trial_clear(&measure.trial);
    channels_clear(&measure.found);
    group_set_clear(&measure.report.missing);
    group_set_clear(&measure.groups);
    return r;
}

static const struct verb_option option_table[] = {
    OPTION_INTERFACE,
    OPTIONS_OF_FILES,
    OPTION_SOURCE,
    OPTION_NUMBER("count", count, 1, UINT32_MAX),
    OPTION_SECONDS("timeout", timeout_s),
    OPTION_SECONDS("interval", interval_s),
    {0},
};

const struct verb verb_measure = {
    .name = "measure",
    .run = run,
    .options = option_table,
    VERB_DEFAULTS(.count = 1, .timeout_s = PATIENCE_S, .interval_s = QUIET_S),
    .synopsis = "[-i IFACE] [--count N] [-f FILE] GROUPS...",
    .summary = "measure a switch's join delay, leave delay and room for groups",
    .details =
        "It joins the groups, waits for their streams, leaves them, and waits until they stop.\n"
        "Another host must send to them all the while. Leaving needs Protocol=v2 or "
        "v3.\n\n" HELP_JOIN_ON HELP_FILE HELP_SOURCE
        "      --count N          do it N times (default once)\n"
        "      --timeout S        how long a stream may take to start or to stop (default 5)\n"
        "      --interval S       a stream has stopped once it is silent this long (default 1.2)\n"
        "\nIt captures packets, so it needs root or CAP_NET_RAW.\n"
        "\nExample, with the first command on the host that sends:\n"
        "  igmphctl send --rate 100 239.1.0.1+500:5000\n"
        "  sudo igmphctl measure --count 5 239.1.0.1+500\n",
};

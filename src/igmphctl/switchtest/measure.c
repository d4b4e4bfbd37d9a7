/* The verb measure. Its holds are client holds, so they end with it however it ends. */
#include "igmphctl/capture/packet_ring.h"
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/joins.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/progress.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/switchtest/measure_report.h"
#include "lib/lists/list_index.h"

#define BUFFER_BYTES (64 << 20)
#define PAUSE_MS 20

struct options {
    uint32_t count, step;
    double timeout_s, interval_s;
};

struct measure {
    struct cli *cli;
    const struct options *options;
    struct group_set groups, held;
    bool has_ports;
    struct channels found; /* for the packet in hand */
    struct packet_ring ring;

    struct capacity_test test;
    struct measure_report report;
    double counted_s; /* every packet up to this time has been counted */
    struct progress progress;
};

static void on_packet(void *context, struct captured_packet *packet) {
    struct measure *measure = context;
    if (packet->igmp || !measure->has_ports ||
        list_index_matches(&measure->cli->list, measure->cli->interface, packet->group,
                           packet->source, packet->port, &measure->found))
        capacity_count(&measure->test, packet);
}

static void show_progress(struct measure *measure) {
    const struct capacity_test *test = &measure->test;
    char state[96] = "listening for streams that flow already";
    if (test->move == MOVE_LEAVE)
        snprintf(state, sizeof(state), "%zu of %zu left, waiting for silence", test->left,
                 test->joined);
    else if (test->progress_s != 0)
        snprintf(state, sizeof(state), "%zu of %zu reported, %zu arriving", test->reported,
                 test->count, test->started);
    progress_show(&measure->progress, "round %u of %u: %s", measure->report.rounds + 1,
                  measure->options->count, state);
}

static int capture_some(struct measure *measure) {
    loop_listen(measure->cli->loop, measure->ring.fd, NULL);
    const int r = loop_turn_for(measure->cli->loop, PAUSE_MS);
    measure->counted_s = clock_wall_s() - RING_DELAY_S;
    ring_read(&measure->ring, on_packet, measure);
    show_progress(measure);
    if (ring_has_failed(&measure->ring))
        return FAIL(&measure->cli->error, -ENETDOWN, "%s went down", measure->cli->interface);
    return r;
}

static int capture_until_settled(struct measure *measure) {
    int r = 0;
    while (r == 0 && !capacity_is_settled(&measure->test, measure->counted_s))
        r = capture_some(measure);
    return r;
}

static int call_for_groups(struct measure *measure, const char *method,
                           const struct group_set *groups) {
    AUTO_JSON json_t *reply = NULL;
    if (groups->count == 0)
        return 0;
    const int r = cli_call(measure->cli, measure->cli->interface, method,
                           json_pack("{sb}", "hold", true), groups, &reply);
    if (json_array_size(json_object_get(reply, "notes")) > 0)
        progress_end(&measure->progress);
    joins_print_note(measure->cli, reply);
    return r;
}

static int make_move(struct measure *measure) {
    struct capacity_test *test = &measure->test;
    if (capacity_choose_move(test, measure->counted_s) < 0)
        return FAIL_MEMORY(&measure->cli->error);
    const bool joins = test->move == MOVE_JOIN;
    const struct group_set *groups = test->move == MOVE_LEAVE ? &measure->held : &test->batch;
    AUTO_SET struct group_set held = {0};
    if ((joins ? group_set_unite : group_set_subtract)(&held, &measure->held, groups) < 0)
        return FAIL_MEMORY(&measure->cli->error);
    const int r = call_for_groups(measure, joins ? "Join" : "Leave", groups);
    group_set_move(&measure->held, &held);
    return r < 0 ? r : capture_until_settled(measure);
}

static int run_round(struct measure *measure) {
    struct capacity_test *test = &measure->test;
    int r = 0;
    capacity_begin_round(test, measure->counted_s);
    while (r == 0 && test->move != MOVE_LEAVE)
        r = make_move(measure);
    if (r == -EINTR)
        call_for_groups(measure, "Leave", &measure->held);
    struct cycle_counts counts;
    if (r == 0 && (capacity_end_round(test, measure->counted_s, &counts) < 0 ||
                   measure_report_add_round(&measure->report, test, &counts) < 0))
        return FAIL_MEMORY(&measure->cli->error);
    return r;
}

static int run_rounds(struct measure *measure) {
    const struct measure_report *report = &measure->report;
    const double until_s = clock_wall_s() + measure->test.timings.quiet_s;
    int r = 0;
    while (r == 0 && measure->counted_s < until_s)
        r = capture_some(measure);
    while (r == 0 && report->rounds < measure->options->count &&
           (report->rounds == 0 ||
            (measure->test.version != 1 && report->most_forwarded > 0 && !report->floods)))
        r = run_round(measure);
    progress_end(&measure->progress);
    return r;
}

static int read_groups(struct measure *measure) {
    struct cli *cli = measure->cli;
    int r = groups_read_channels(cli, true);
    if (r == 0)
        r = groups_take_one_interface(cli);
    if (r < 0)
        return r;
    for (size_t i = 0; i < cli->list.count; i++)
        measure->has_ports |= cli->list.entries[i].port != PORT_ANY;
    r = list_merge(&cli->list, &measure->groups);
    if (r == 0)
        r = capacity_init(
            &measure->test, &measure->groups, measure->options->step,
            (struct timings){measure->options->interval_s, measure->options->timeout_s});
    if (r == -E2BIG)
        return FAIL(&cli->error, r, "measure takes at most %u groups", CYCLES_MAX);
    if (r == 0 && measure->test.count == 0)
        return FAIL(&cli->error, -EINVAL, "cannot measure 224.0.0.1: it is always joined");
    return r < 0 ? FAIL_MEMORY(&cli->error) : 0;
}

static int start_capture(struct measure *measure, const char *interface) {
    struct cli *cli = measure->cli;
    const int r =
        interface ? ring_open(&measure->ring, interface, BUFFER_BYTES, RING_MEASURE) : -ENODEV;
    if (r < 0)
        return FAIL(&cli->error, -EIO, "cannot capture on %s: %s", interface ? interface : "it",
                    r == -EPERM ? "measure needs CAP_NET_RAW; run it as root" : strerror(-r));
    cli->interface = measure->report.interface = interface;
    loop_catch_signals(cli->loop);
    return 0;
}

static int print_report(struct measure *measure) {
    struct cli *cli = measure->cli;
    if (measure->report.rounds == 0)
        return FAIL(&cli->error, -EINTR, "interrupted before the first round had ended");
    measure->report.capture_drops = ring_drops(&measure->ring);
    AUTO_JSON json_t *results = measure_report_describe(&measure->report, &measure->test);
    if (!results)
        return FAIL_MEMORY(&cli->error);
    if (cli->json)
        output_json_line(results);
    else
        measure_report_print(results);
    return measure_report_has_streams(&measure->report) ? 0 : CLI_EXPLAINED;
}

static int run(struct cli *cli, const void *given) {
    struct measure measure = {
        .cli = cli, .options = given, .ring.fd = -1, .progress.loop = cli->loop};
    AUTO_JSON json_t *chosen = NULL;
    int r = read_groups(&measure);
    if (r == 0)
        r = cli_require_own_namespace(cli);
    if (r == 0)
        r = cli_call(cli, cli->interface, "Resolve", json_object(), &measure.groups, &chosen);
    if (r == 0)
        r = start_capture(&measure, message_string(chosen, "interface"));
    if (r == 0)
        r = run_rounds(&measure);
    measure.report.interrupted = r == -EINTR;
    if (r == 0 || r == -EINTR)
        r = print_report(&measure);
    ring_close(&measure.ring);

    capacity_clear(&measure.test);
    channels_clear(&measure.found);
    group_set_clear(&measure.report.missing);
    group_set_clear(&measure.groups);
    group_set_clear(&measure.held);
    return r;
}

const struct verb verb_measure = {
    .name = "measure",
    .run = run,
    .is_live = true,
    VERB_OPTIONS(OPTIONS_OF_CHANNELS, OPTION_NUMBER("count", count, 1, UINT32_MAX),
                 OPTION_NUMBER("step", step, 1, CYCLES_MAX),
                 OPTION_SECONDS("timeout", timeout_s, 0),
                 OPTION_SECONDS("interval", interval_s, CYCLE_QUIET_MIN_S)),
    VERB_DEFAULTS(.count = 1, .timeout_s = CYCLE_TIMEOUT_S, .interval_s = CYCLE_QUIET_S),
    .synopsis = "[-i IFACE] [--count N] [--step N] [-f FILE] GROUPS...",
    .summary = "measure a switch's join delay, leave delay and room for groups",
    .details =
        "It joins the groups, waits for their streams, leaves them, and waits until they stop.\n"
        "Another host must send to them all the while. Leaving needs Protocol=v2 or "
        "v3.\n\n" HELP_JOIN_ON HELP_FILE HELP_SOURCE
        "      --count N          do it N times (default once)\n"
        "      --step N           find the capacity: join N more groups until one does not come\n"
        "      --timeout S        how long a stream may take to start or to stop (default 5)\n"
        "      --interval S       a stream has stopped once it is silent this long (default 1.2)\n"
        "\nIt captures packets, so it needs root or CAP_NET_RAW.\n"
        "\nExample, with the first command on the host that sends:\n"
        "  igmphctl send --rate 100 239.1.0.1+500:5000\n"
        "  sudo igmphctl measure --count 5 239.1.0.1+500\n",
};

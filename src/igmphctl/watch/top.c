/* The verb top. The daemon only says what is joined; the capture is ours. */
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/joins.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/watch/live_table.h"
#include "igmphctl/watch/screen.h"
#include "igmphctl/watch/table_report.h"

#include <math.h>
#include <unistd.h>

#define POLL_MS 10 /* for a first packet, or for the terminal */

struct options {
    bool join, once;
    double interval_s;
    double timeout_s, silence_s; /* negative if not given */
    const char *sort;
};

struct top {
    struct cli *cli;
    const struct options *options;
    struct group_set groups; /* that were named */
    struct live_table live;
    struct screen screen;
    double left_s;              /* of --timeout, after the sample being taken */
    double planned_s, length_s; /* of the sample being taken, and of the last sample */
};

static void note_unjoined(struct top *top) {
    top->screen.notice[0] = '\0';
    if (top->live.unjoined.count > 0)
        snprintf(top->screen.notice, sizeof(top->screen.notice), "not joined: %s",
                 group_text_summary(&top->live.unjoined).text);
}

/* Returns the length of the next sample. The last takes what --timeout leaves over. */
static double plan_sample(struct top *top) {
    const double interval_s = top->options->interval_s;
    const double length_s =
        top->left_s > 0 && top->left_s < 1.5 * interval_s ? top->left_s : interval_s;
    top->left_s -= length_s;
    return length_s;
}

static bool has_timed_out(const struct top *top) {
    return top->left_s < 0;
}

/* Counts packets for one turn of the loop. Returns true if that has ended the sample. */
static bool advance(struct top *top, double wait_max_s) {
    if (!live_count(&top->live, wait_max_s))
        return false;
    top->length_s = top->planned_s;
    top->planned_s = plan_sample(top);
    live_sample(&top->live, top->planned_s);
    return true;
}

/* A sample may be too short to call a channel silent, so a channel without a packet gets longer. */
static void await_quiet_channels(struct top *top) {
    struct live_table *live = &top->live;
    const double until_s = live->table.clock.start_s + live->table.settings.silent_s;
    FOR_EACH (group, live->table.groups, live->table.count)
        FOR_EACH_WATCHED (channel, group->channels, group->channel_count)
            while (channel->liveness.seen_s == 0 && capture_now_s(&live->capture) <= until_s)
                capture_read(&live->capture, &live->table, live->loop, POLL_MS);
}

static int run_once(struct top *top) {
    const bool has_timeout = top->options->timeout_s >= 0;
    while (!advance(top, LIVE_WAIT_S) || (has_timeout && !has_timed_out(top)))
        continue;
    if (!has_timeout)
        await_quiet_channels(top);
    live_finish(&top->live);
    hold_renewal_end(top->cli);
    const struct table_report report = {&top->live.table,       &top->live.unjoined,
                                        top->screen.view.order, top->live.drops,
                                        top->length_s,          top->live.has_files};
    return table_report_print(&report, top->cli->json, &top->cli->error);
}

static int show_until_ended(struct top *top) {
    struct live_table *live = &top->live;
    for (bool has_changed = true; live->loop->end == 0 && !has_timed_out(top);) {
        if (screen_is_ready(&top->screen)) {
            const enum screen_input input =
                isatty(STDIN_FILENO) ? screen_read_keys(&top->screen) : INPUT_QUIT;
            if (input == INPUT_QUIT)
                break;
            if ((has_changed || input == INPUT_CHANGED) &&
                screen_draw(&top->screen, &live->table, live->drops,
                            live->has_trouble ? live->trouble.text : NULL) < 0)
                return FAIL_MEMORY(&top->cli->error);
            has_changed = false;
        }
        const bool is_writing = top->screen.writing.is_running;
        if (!is_writing)
            loop_listen(live->loop, STDIN_FILENO, NULL);
        has_changed |= advance(top, is_writing ? POLL_MS / 1000.0 : LIVE_WAIT_S);
        has_changed |= live_follow(live);
        note_unjoined(top);
    }
    return live->loop->end < 0 ? CLI_EXPLAINED : 0;
}

/* It waits for a terminal that is stopped by the same rules as the loop waits for a reader. */
static int run_live(struct top *top) {
    struct loop *loop = top->cli->loop;
    loop_catch_signals(loop);
    int r = screen_open(&top->screen, loop->output.original, &top->cli->error);
    if (r == 0)
        r = show_until_ended(top);
    hold_renewal_end(top->cli);
    const unsigned signals = loop->signals;
    const uint64_t until_ms = signals > 0 ? clock_now_ms() + LOOP_STALL_MS : NEVER_MS;
    for (; !screen_close(&top->screen); loop_turn_for(loop, POLL_MS))
        if (loop->signals > signals || clock_now_ms() > until_ms)
            return CLI_EXPLAINED;
    return r;
}

static int read_options(struct top *top) {
    struct cli *cli = top->cli;
    const struct options *options = top->options;
    while (options->sort &&
           strcmp(options->sort, stream_rows_order_name(top->screen.view.order)) != 0)
        if (++top->screen.view.order == ORDER_COUNT)
            return FAIL(&cli->error, CLI_USAGE, "--sort takes bits, packets, group, last or loss");
    top->left_s = options->timeout_s < 0 ? INFINITY : options->timeout_s;
    const double silent_s = options->silence_s > 0 ? options->silence_s : LIVENESS_SILENT_S;
    top->live.table.settings = (struct watch_settings){.silent_s = MIN(silent_s, top->left_s),
                                                       .is_silence_for_all = options->silence_s > 0,
                                                       .forget_s = TOP_FORGET_S};
    cli->follows_routes = options->join;
    return groups_read_filter(cli, options->join, &top->groups);
}

static int run(struct cli *cli, const void *given) {
    const struct options *options = given;
    struct top top = {.cli = cli, .options = options};
    const bool prints =
        options->once || cli->json ||
        (options->timeout_s >= 0 && !(isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)));
    int r = read_options(&top);
    if (r == 0 && options->join)
        r = joins_make_and_keep(cli, false, false);
    top.planned_s = plan_sample(&top);
    if (r == 0)
        r = live_open(&top.live, cli, &top.groups, top.planned_s);
    note_unjoined(&top);
    if (r == 0 && top.live.unjoined.count > 0 && prints)
        output_remark("%s; --join joins them while top runs", top.screen.notice);
    if (r == 0)
        r = prints ? run_once(&top) : run_live(&top);

    live_close(&top.live);
    group_set_clear(&top.groups);
    return r;
}

const struct verb verb_top = {
    .name = "top",
    .run = run,
    .is_live = true,
    VERB_OPTIONS(OPTIONS_OF_PAIRS, OPTION_FLAG("join", join), OPTION_FLAG("once", once),
                 OPTION_SECONDS("interval", interval_s, 0.1),
                 OPTION_SECONDS("timeout", timeout_s, 0.1),
                 OPTION_SECONDS("silence", silence_s, 0.1), OPTION_TEXT("sort", sort)),
    VERB_DEFAULTS(.interval_s = 1, .timeout_s = -1, .silence_s = -1),
    .synopsis = "[-i IFACE] [--once] [--join] [-f FILE] [GROUPS...]",
    .summary = "show the streams that arrive, and those that are damaged or silent",
    .details = HELP_ONLY HELP_FILE HELP_SOURCE HELP_PAIR
    "      --join             join the groups for as long as top runs\n"
    "      --once             print one sample and exit\n"
    "      --interval S       seconds per sample (default 1)\n"
    "      --timeout S        stop after S seconds; without a terminal, print the last sample\n"
    "      --silence S        call any stream silent after S seconds (default 3, more if slow)\n"
    "      --sort KEY         bits (default), packets, group, last or loss\n"
    "\nKeys: s sort, r reverse, l legs of pairs, arrows and page keys scroll, q quit.\n"
    "It captures packets, so it needs root or CAP_NET_RAW.\n"
    "\nExamples:\n  sudo igmphctl top\n  sudo igmphctl top --once --json eth0\n"
    "  sudo igmphctl top --join -f channels.m3u\n",
};
